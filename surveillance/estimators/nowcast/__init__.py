"""The final counts of periods that are still being reported."""
