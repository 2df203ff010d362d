"""What a plan or a policy costs: exactly, or by simulation."""
