"""What a shard computes."""
