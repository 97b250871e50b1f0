"""The energy report of a period, for the office."""
