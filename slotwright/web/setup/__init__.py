"""From dropped files and filled-in forms to a problem file."""
