"""One room's order and starts."""
