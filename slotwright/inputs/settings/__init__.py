"""The problem file and its keys."""
