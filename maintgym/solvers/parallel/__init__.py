"""Frozen plans for several machines."""
