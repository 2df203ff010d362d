"""The shop: one event engine behind its environments, its evaluation and its rules."""
