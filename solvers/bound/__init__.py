"""The certified floor under any way of driving."""
