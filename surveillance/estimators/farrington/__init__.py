"""Farrington's algorithm."""
