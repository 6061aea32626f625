"""Runs: what is stale, making one, and looking back over them."""
