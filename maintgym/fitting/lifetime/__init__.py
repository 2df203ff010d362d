"""A lifetime from a log of lives, inspections, histories or stops."""
