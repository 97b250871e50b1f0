"""Recorders' logs: read, cut into trips and cleaned, before any line or card is looked at."""
