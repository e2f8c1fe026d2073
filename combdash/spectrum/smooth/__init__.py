"""The smooth noise model: a PSD that no comb raises and no line spreads."""
