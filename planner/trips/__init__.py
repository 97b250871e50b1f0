"""Trips as they were driven: logs, their energy against the best card, rankings, reports and calibration."""
