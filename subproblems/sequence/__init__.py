"""What a shard computes for the `sequence` model."""
