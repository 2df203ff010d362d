"""The methods of Abdelrahim (2017)."""
