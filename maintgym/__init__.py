"""maintgym."""
