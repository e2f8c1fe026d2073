"""Kernels of the train. A *cell* is a spacing, and the place of one tooth of the even comb."""
