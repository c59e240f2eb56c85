"""The board of one day: a timeline of rooms and cases. A clinic's day has one row."""
