"""A risk limit that holds for every distribution near the sample's (Deng, Shen and Denton).

A φ-divergence ball around the sample's distribution only tightens the limit, so every method serves unchanged.
"""

import math
from collections.abc import Callable

from slotwright.problem.day import Ambiguity, Day
from slotwright.problem.distributions import Distribution, Parametric, Recorded
from slotwright.problem.errors import InputError
from slotwright.problem.findings import Cell, Finding
from slotwright.problem.scenarios import Drawn, allowed_failures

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


def check(day: Day) -> None:
    """Refuse a radius that is neither given nor derivable."""
    if day.ambiguity is None or day.ambiguity.radius is not None:
        return
    faults, way_out = [], "Give [ambiguity] radius"
    if day.ambiguity.divergence not in _CURVATURE:
        faults.append(
            f'[ambiguity] divergence: "{day.ambiguity.divergence}" has no second derivative, so no radius can be '
            f"derived for it. {way_out}, or choose from: {', '.join(_CURVATURE)}."
        )
    if not isinstance(day.scenarios, Drawn):
        faults.append(f"[ambiguity]: a radius is derived from a history, not from [scenarios] file. {way_out}.")
    else:
        pairs = zip(day.appointments.ids, day.scenarios.distributions, strict=True)
        if stated := [name for name, each in pairs if isinstance(each, Parametric) and not _certain(each)]:
            names = ", ".join(stated[:5]) + (f" and {len(stated) - 5} more" if len(stated) > 5 else "")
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
    from scipy.special import chdtri

    def of(cells: int, records: int) -> float:
        quantile = chdtri(float(min(cells, _MOST_CELLS) - 1), 1 - ambiguity.confidence) if cells > 1 else 0.0
        return _CURVATURE[ambiguity.divergence] / (2 * records) * float(quantile)

    distributions = day.scenarios.distributions if isinstance(day.scenarios, Drawn) else ()
    records = [len(each.values) for each in distributions if isinstance(each, Recorded)]
    if ambiguity.rule == "joint":
        return of(ambiguity.bins ** len(records), min(records, default=1))
    return math.fsum(of(ambiguity.bins, each) for each in records)


def tightened(day: Day, limit: float) -> float:
    """The most risk that the sample may show, for the true risk to be within `limit`."""
    if day.ambiguity is None or not 0 < limit < 1 or (distance := radius(day, day.ambiguity)) == 0:
        return float(limit)
    phi = _PHI[day.ambiguity.divergence]
    safe, unsafe = 0.0, float(limit)
    for _ in range(70):
        # The nearest distribution with the risk `limit` scales the failing scenarios alike, and the others alike.
        risk = (safe + unsafe) / 2
        nearest = risk * phi(limit / risk) + (1 - risk) * phi((1 - limit) / (1 - risk))
        safe, unsafe = (risk, unsafe) if nearest >= distance else (safe, risk)
    return safe


def finding(day: Day) -> Finding | None:
    if (ambiguity := day.ambiguity) is None:
        return None
    distance, count, limit = radius(day, ambiguity), day.scenarios.count, day.risk.limit
    tight = tightened(day, limit)
    allowed = allowed_failures(tight, count)
    source = "" if ambiguity.radius is not None else f", derived from the history by the {ambiguity.rule} rule"
    text = (
        f"To keep the risk within {_percent(limit)} for every distribution within a {ambiguity.divergence} divergence "
        f"of {distance:.4g}{source}, the limit on the sample is tightened to {_percent(tight)}: {allowed:,} of "
        f"{count:,} scenarios."
    )
    own = {
        name: (float(each), tightened(day, each))
        for name, each in zip(day.servers.ids, day.servers.risk_limit, strict=True)
        if each != (limit if day.risk.scope == "each" else 1)
    }
    thin = [name for name, (given, left) in own.items() if given > 0 and not allowed_failures(left, count)]
    everywhere = limit > 0 and not allowed
    if everywhere or thin:
        text += (
            f" The data is so thin that no scenario may fail{'' if everywhere else ' in ' + ', '.join(thin)}, and even "
            "that may not keep the limit. A longer history, fewer bins, a smaller radius or a higher limit would help."
        )
    rows: tuple[dict[str, Cell], ...] = tuple(
        {"room": name, "limit": given, "tightened limit": left} for name, (given, left) in own.items()
    )
    values = {"divergence": ambiguity.divergence, "radius": distance, "limit": limit, "tightened_limit": tight}
    values["allowed_failures"] = allowed
    return Finding("ambiguity", "Ambiguous data", text, rows, values, warning=everywhere or bool(thin))


def _certain(distribution: Distribution) -> bool:
    return isinstance(distribution, Parametric) and distribution.family == "fixed"


def _percent(share: float) -> str:
    return f"{100 * share:.4g}%"
