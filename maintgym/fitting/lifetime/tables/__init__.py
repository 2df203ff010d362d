"""What a failure log's tables hold: their columns' roles, their layout and their events."""
