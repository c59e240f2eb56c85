"""The `timing` model."""
