"""What a depot keeps: its lines, trains and runs."""
