"""Hidden conditions from a log of processing times."""
