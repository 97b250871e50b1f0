"""Trips: their advisors in memory, their journals, and their routes."""
