"""How the work spreads over workers."""
