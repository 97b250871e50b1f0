"""Railway lines, timetables and the readers of their files. Private."""
