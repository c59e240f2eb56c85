"""The nouns: a day, its scenarios, a plan, and what they share."""
