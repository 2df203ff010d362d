"""Exact adaptive policies."""
