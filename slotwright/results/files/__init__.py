"""The files that are written for users."""
