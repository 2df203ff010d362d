"""How the agent for any shop is trained."""
