"""The `robust` model."""
