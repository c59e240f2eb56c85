"""The units in which times and durations are written."""

MINUTES_PER_DAY = 1440
SECONDS_PER_DAY = 86_400
MINUTES_IN = {"seconds": 1 / 60, "minutes": 1.0, "hours": 60.0, "days": float(MINUTES_PER_DAY)}
