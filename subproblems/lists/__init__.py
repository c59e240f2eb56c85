"""What a shard computes for the model `lists`."""
