"""The registry of methods, and those that choose among the other solvers."""
