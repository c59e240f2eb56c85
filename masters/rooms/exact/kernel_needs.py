"""The kernels that `convolution` can reach but does not call, so that a first run need not compile them."""

from slotwright.problem.day import Day


def unused(day: Day) -> tuple[str, ...]:
    """Kernels, and whole modules of them, by their names within `subproblems`."""
    if day.moments:
        return ("convolution",)
    return ("moments",)
