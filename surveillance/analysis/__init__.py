"""Which series, virology and defaults go with a method, and what its fit comes to. Knows no database."""
