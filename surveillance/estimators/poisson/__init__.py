"""Count regression on virus activity."""
