"""From a problem file to a checked Day."""
