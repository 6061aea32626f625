"""A simulated country, and a workspace that has lived through its winter."""
