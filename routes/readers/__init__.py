"""Readers of lines, timetables and restrictions. Each takes a path or a `Source`, and tells the format by content."""

from .lines import read_line
from .restrictions import read_restrictions
from .timetables import read_timetable
from .typed import position_of, span_of

__all__ = ["position_of", "read_line", "read_restrictions", "read_timetable", "span_of"]
