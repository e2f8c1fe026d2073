"""Remnant formulas, the Kerr barrier and echo waveforms."""
