"""The train's posterior: drawn from the bank, and then refined beyond it."""
