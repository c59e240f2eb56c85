"""Ordering and timing the lists of a given assignment."""
