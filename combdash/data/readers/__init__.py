"""Strain files in every format, opened as one source."""
