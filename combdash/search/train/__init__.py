"""One unknown phase for the whole train of pulses."""
