"""The `sequence` model."""
