"""The board of a waiting list: the weeks of sessions, beside those who wait."""
