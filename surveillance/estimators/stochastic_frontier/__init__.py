"""The stochastic frontier."""
