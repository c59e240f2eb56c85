"""Nested decomposition (Erdogan and Denton, Section 4)."""
