"""Instrumental lines: the built-in lists, and users' own."""
