"""Driving a card as it is written: the rehearsal of our own, and the check of any other."""
