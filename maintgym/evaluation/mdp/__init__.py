"""A small problem as a finite MDP."""
