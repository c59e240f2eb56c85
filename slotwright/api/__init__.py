"""The verbs of the public API, a file each, and what they share."""
