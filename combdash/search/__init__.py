"""The comb, its likelihood, the priors and the engines that integrate them."""
