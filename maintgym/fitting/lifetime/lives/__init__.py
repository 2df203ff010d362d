"""Logs with a row for each life or inspection."""
