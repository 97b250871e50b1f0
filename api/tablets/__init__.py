"""Tablets: pairing them, and the driver's signing on."""
