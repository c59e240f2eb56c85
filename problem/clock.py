"""Times as people read them."""


def time_of_day(minutes: float) -> str:
    """510 is 08:30. Past midnight the hours go on counting, so that the text reads back as the same minute."""
    hours, rest = divmod(round(abs(minutes)), 60)
    sign = "-" if round(minutes) < 0 else ""
    return f"{sign}{hours:02d}:{rest:02d}"
