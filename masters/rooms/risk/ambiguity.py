"""A risk limit that holds for every distribution near the sample's (Deng, Shen and Denton).

A φ-divergence ball around the sample's distribution only tightens the limit, so every method serves unchanged.
"""

import math
from collections.abc import Callable

from slotwright.problem.day import Ambiguity, Day
from slotwright.problem.distributions import Parametric, Recorded
from slotwright.problem.errors import InputError
from slotwright.problem.findings import Cell, Finding
from slotwright.problem.scenarios import Drawn, allowed_failures

# The divergence of q from the sample's p is Σ p × φ(q / p).
_PHI: dict[str, Callable[[float], float]] = {
    "kl": lambda t: t * math.log(t) - t + 1,
    "burg": lambda t: t - 1 - math.log(t),
    "pearson": lambda t: (t - 1) ** 2,
    "neyman": lambda t: (t - 1) ** 2 / t,
    "hellinger": lambda t: (math.sqrt(t) - 1) ** 2,
    "variation": lambda t: abs(t - 1),
}
_CURVATURE = {"kl": 1.0, "burg": 1.0, "pearson": 2.0, "neyman": 2.0, "hellinger": 0.5}  # φ''(1)
_MOST_CELLS = 10**100  # keeps the radius finite; no limit survives far fewer
_HALVINGS = 70  # more than a double has bits
_NAMES_SHOWN = 5


def check(day: Day) -> None:
    """Refuse a radius that is neither given nor derivable."""
    if day.ambiguity is None or day.ambiguity.radius is not None:
        return
    way_out = "Give [ambiguity] radius"
    faults = []
    if day.ambiguity.divergence not in _CURVATURE:
        faults.append(
            f'[ambiguity] divergence: "{day.ambiguity.divergence}" has no second derivative, so no radius can be '
            f"derived for it. {way_out}, or choose from: {', '.join(_CURVATURE)}."
        )
    if not isinstance(day.scenarios, Drawn):
        faults.append(f"[ambiguity]: a radius is derived from a history, not from [scenarios] file. {way_out}.")
    elif names := _without_history(day, day.scenarios):
        faults.append(
            f"[ambiguity]: a radius is derived from a history, and the durations of {names} do not come from one. "
            f"{way_out}, or leave out their own parameters."
        )
    if faults:
        raise InputError(*faults)


def radius(day: Day, ambiguity: Ambiguity) -> float:
    """As given, else the supplement's (38): over the product of all histories' bins, or summed over appointments."""
    if ambiguity.radius is not None:
        return ambiguity.radius
    distributions = day.scenarios.distributions if isinstance(day.scenarios, Drawn) else ()
    records = [len(history.values) for history in distributions if isinstance(history, Recorded)]
    if ambiguity.rule == "joint":
        return _radius_of_histogram(ambiguity, ambiguity.bins ** len(records), min(records, default=1))
    return math.fsum(_radius_of_histogram(ambiguity, ambiguity.bins, count) for count in records)


def tightened(day: Day, limit: float) -> float:
    """The most risk that the sample may show, for the true risk to be within `limit`.

    The nearest distribution with the risk `limit` scales all failing scenarios alike, and all others alike, since φ is
    convex. Its divergence falls as the sample's risk rises, so a bisection finds where it enters the ball.
    """
    if day.ambiguity is None or not 0 < limit < 1:
        return float(limit)
    ball = radius(day, day.ambiguity)
    if ball == 0:
        return float(limit)
    phi = _PHI[day.ambiguity.divergence]
    safe = 0.0
    unsafe = float(limit)
    for _ in range(_HALVINGS):
        risk = (safe + unsafe) / 2
        divergence = risk * phi(limit / risk) + (1 - risk) * phi((1 - limit) / (1 - risk))
        if divergence >= ball:
            safe = risk
        else:
            unsafe = risk
    return safe


def finding(day: Day) -> Finding | None:
    """The tightened limits, with a warning if they let no scenario fail. None without [ambiguity]."""
    ambiguity = day.ambiguity
    if ambiguity is None:
        return None
    ball = radius(day, ambiguity)
    count = day.scenarios.count
    limit = day.risk.limit
    tight = tightened(day, limit)
    allowed = allowed_failures(tight, count)
    source = "" if ambiguity.radius is not None else f", derived from the history by the {ambiguity.rule} rule"
    text = (
        f"To keep the risk within {_percent(limit)} for every distribution within a {ambiguity.divergence} divergence "
        f"of {ball:.4g}{source}, the limit on the sample is tightened to {_percent(tight)}: {allowed:,} of "
        f"{count:,} scenarios."
    )

    rows: list[dict[str, Cell]] = []
    thin_rooms = []
    for room, own_limit in _own_limits(day).items():
        own_tight = tightened(day, own_limit)
        rows.append({"room": room, "limit": own_limit, "tightened limit": own_tight})
        if own_limit > 0 and allowed_failures(own_tight, count) == 0:
            thin_rooms.append(room)
    thin_everywhere = limit > 0 and allowed == 0
    thin = thin_everywhere or bool(thin_rooms)
    if thin:
        where = "" if thin_everywhere else f" in {', '.join(thin_rooms)}"
        text += (
            f" The data is so thin that no scenario may fail{where}, and even that may not keep the limit. A longer "
            "history, fewer bins, a smaller radius or a higher limit would help."
        )
    values = {
        "divergence": ambiguity.divergence,
        "radius": ball,
        "limit": limit,
        "tightened_limit": tight,
        "allowed_failures": allowed,
    }
    return Finding("ambiguity", "Ambiguous data", text, tuple(rows), values, warning=thin)


def _radius_of_histogram(ambiguity: Ambiguity, cells: int, records: int) -> float:
    """2 × records / φ''(1) times a histogram's divergence from the truth tends to χ², with cells - 1 degrees."""
    from scipy.special import chdtri

    if cells <= 1:
        return 0.0
    degrees = float(min(cells, _MOST_CELLS) - 1)
    quantile = float(chdtri(degrees, 1 - ambiguity.confidence))
    return _CURVATURE[ambiguity.divergence] / (2 * records) * quantile


def _without_history(day: Day, drawn: Drawn) -> str:
    """The first few appointments whose durations vary by parameters of their own, or nothing."""
    names = [
        name
        for name, distribution in zip(day.appointments.ids, drawn.distributions, strict=True)
        if isinstance(distribution, Parametric) and distribution.family != "fixed"
    ]
    shown = ", ".join(names[:_NAMES_SHOWN])
    if len(names) > _NAMES_SHOWN:
        shown += f" and {len(names) - _NAMES_SHOWN} more"
    return shown


def _own_limits(day: Day) -> dict[str, float]:
    """Of the rooms whose limit is not the one that [risk] gives them."""
    usual = day.risk.limit if day.risk.scope == "each" else 1
    limits = zip(day.servers.ids, day.servers.risk_limit, strict=True)
    return {room: float(limit) for room, limit in limits if limit != usual}


def _percent(share: float) -> str:
    return f"{100 * share:.4g}%"
