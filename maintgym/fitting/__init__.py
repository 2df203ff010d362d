"""Machines fitted to plant logs: hidden conditions from processing times, and lifetimes from failures."""
