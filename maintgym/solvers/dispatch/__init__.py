"""Live policies for shops: the dispatch rules, and a policy that is learned with a plan as its guide."""
