"""Numbers as people read them."""

_NO_DECIMALS_FROM = 1e4
_ROUNDS_TO_ZERO = 0.0005  # a share below this would show as 0.0%


def amount(value: float) -> str:
    """A cost to five digits, and never with an exponent if it is large."""
    if abs(value) >= _NO_DECIMALS_FROM:
        return f"{value:,.0f}"
    return f"{value:,.5g}"


def percent(limit: float) -> str:
    """A share that the user gave."""
    return f"{100 * limit:g}%"


def share(measured: float) -> str:
    """A share that was measured. What does happen is never shown as 0, nor what may not as 100%."""
    if 1 - _ROUNDS_TO_ZERO <= measured < 1:
        return ">99.9%"
    if 0 < measured < _ROUNDS_TO_ZERO:
        return "<0.1%"
    return f"{measured:.1%}"
