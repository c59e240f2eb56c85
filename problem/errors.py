"""The errors that reach users."""


class SlotwrightError(Exception):
    """The base of every error that Slotwright raises."""


class InputError(SlotwrightError):
    """Bad input. Each fault names its place, the value and the way out."""

    @property
    def faults(self) -> tuple[str, ...]:
        """A message for each thing that is wrong."""
        return self.args

    def __str__(self) -> str:
        return "\n".join(self.faults)


class SolverError(SlotwrightError):
    """The cluster or the solver failed."""
