"""What moves an episode on, and what a policy sees of it."""
