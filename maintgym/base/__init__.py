"""What everything stands on, and knows nothing of jobs or machines."""
