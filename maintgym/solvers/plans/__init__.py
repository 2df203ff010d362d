"""Exact frozen plans."""
