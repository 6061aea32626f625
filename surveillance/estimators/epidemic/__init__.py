"""Which periods are epidemic: one set of rules for all methods."""
