"""Whitening, notching and the detector network's spectrum."""
