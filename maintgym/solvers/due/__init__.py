"""The parts of `due_order`."""
