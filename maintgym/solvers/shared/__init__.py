"""What a method is and may assume, and its budgets of time and memory."""
