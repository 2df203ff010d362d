"""The search for a frozen plan in a shop. `plan_search.py` is the entry."""
