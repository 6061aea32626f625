"""The product's version, which every run records."""

VERSION = "1.0.0"
