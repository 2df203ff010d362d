"""Logs with a row for each event or stop of a machine."""
