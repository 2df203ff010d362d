"""The best order around a common due date, on a machine that never fails."""
