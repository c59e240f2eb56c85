"""What a shard computes for the `robust` model."""
