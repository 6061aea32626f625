"""Cyclic regression, and the methods that are a few choices on it."""
