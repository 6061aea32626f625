"""Numbers, dates and labels, as people and publishers write them."""
