"""Benders decomposition of `timing`."""
