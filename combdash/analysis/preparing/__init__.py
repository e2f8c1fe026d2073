"""From settings to whitened strain: the slow half of conditioning, which no notch changes."""
