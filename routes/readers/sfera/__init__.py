"""SFERA journey profiles with their segment profiles, read as a line and as its timetable."""
