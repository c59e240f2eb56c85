"""Reading cells as numbers, durations, times and dates."""
