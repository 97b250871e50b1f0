"""A check of a card that imports nothing from coastpoint.

It reads the explicit formats itself, drives each segment forward by its own equation of motion, and compares what it
gets with what the card says. It knows whole lines, run forward from rest to rest. `rule_book` checks the other rules.
"""

from .files import read_line, read_train
from .verdict import check

__all__ = ["check", "read_line", "read_train"]
