"""What a shard computes for the `timing` model."""
