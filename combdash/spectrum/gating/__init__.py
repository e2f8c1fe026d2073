"""Glitches: found, and painted over before the strain is whitened."""
