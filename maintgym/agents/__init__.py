"""Agents: the set network, its ties to Stable-Baselines3, and saving and loading."""
