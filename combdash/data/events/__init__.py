"""Mergers and their remnants."""
