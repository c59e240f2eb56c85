"""The work in hand: a problem file, its tables and its result, in a folder that remembers each step."""
