"""Search LIGO data for gravitational-wave echoes with combs."""
