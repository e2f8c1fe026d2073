"""Many events searched alike, and combined."""
