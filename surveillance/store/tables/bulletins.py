"""Bulletins and their figures as printed."""
