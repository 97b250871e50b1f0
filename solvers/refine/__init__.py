"""Moves the switching points of a sequence until it keeps the time and the rules exactly."""
