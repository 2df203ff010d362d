"""Solving, evaluating and simulating."""
