"""What a shard computes for the `rooms` model."""
