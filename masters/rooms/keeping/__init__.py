"""Replanning a day of rooms so that few cases move. See docs/replanning.md."""
