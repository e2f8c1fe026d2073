"""Numba kernels. Each is tested against the plain likelihood."""
