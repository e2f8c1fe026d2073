"""Limits on echoes, calibrated by injections."""
