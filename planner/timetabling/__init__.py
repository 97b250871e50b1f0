"""Proposing a timetable: running times in whole steps that use least energy."""
