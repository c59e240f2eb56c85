"""`slotwright bench scale`."""


def command() -> None:
    """Measure strong and weak scaling, and project them to large clusters."""
    raise NotImplementedError
