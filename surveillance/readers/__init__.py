"""Bytes to cells to checked observations. Knows no database."""
