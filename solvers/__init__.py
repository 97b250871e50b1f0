"""Numerics: arrays in, arrays out. Private."""
