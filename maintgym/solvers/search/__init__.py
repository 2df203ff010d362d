"""Local search over frozen plans."""
