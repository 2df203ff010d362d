"""The best live policy for a shop."""
