"""A suite for the default method of each model."""
