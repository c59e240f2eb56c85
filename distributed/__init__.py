"""Running functions on shards. Knows nothing of scheduling."""
