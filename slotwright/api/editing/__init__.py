"""Changing a day's schedule by hand: the moves, and scoring each at once."""
