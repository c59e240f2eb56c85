"""The exact risk of a list whose durations are independent, and searches over such lists."""
