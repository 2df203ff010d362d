"""Finding policies and plans. Each folder stands only on those before it in docs/architecture.md."""
