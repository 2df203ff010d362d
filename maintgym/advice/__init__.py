"""Replaying a history, and the next decision."""
