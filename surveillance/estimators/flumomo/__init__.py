"""FluMOMO."""
