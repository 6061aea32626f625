"""The Japanese methods for monthly deaths."""
