"""Plots, HTML pages and the papers' tables."""
