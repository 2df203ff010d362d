"""The agent for any shop: what it sees of a state, its network, and the policy that they make."""
