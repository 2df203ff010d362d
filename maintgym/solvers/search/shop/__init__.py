"""The search for a frozen plan in a shop. `search.py` is the entry."""
