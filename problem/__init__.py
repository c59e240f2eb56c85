"""The nouns, and reading and checking input."""
