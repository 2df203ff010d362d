"""Rules and look-ahead for live shops."""
