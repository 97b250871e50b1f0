"""Advice on the move: from a train's fixes to what its driver should do now."""
