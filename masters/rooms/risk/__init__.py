"""Keeping the risk limit: on a sample, for the distribution, and under ambiguity."""
