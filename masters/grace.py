"""The grace: how long a run may go on past its time limit, and how the work after a search shares that time.

A run ends within its limit plus a grace of one second and a tenth of the limit, and within 5 s of an interrupt. Each
kind of work must end by its own point in the grace, which leaves the rest for a step under way and for the result.

| Work | Ends past the limit by | Ends after an interrupt |
|---|---|---|
| `scoring_deadline`: a last plan that would be lost | 35% of the grace | within 1 s |
| `findings_deadline`: comparisons and advice | half the grace | at once |
| `final_deadline`: the replay and the holdout | half the grace and 0.1 s | within 2.5 s |
"""

from typing import Protocol

from slotwright.problem.deadline import Deadline

_GRACE_SECONDS = 1.0
_GRACE_SHARE = 0.1  # of the time limit

_SCORING_SHARE = 0.35  # of the grace
_SCORING_AFTER_INTERRUPT = 1.0  # seconds

_FINDINGS_SHARE = 0.5  # of the grace
_SHORTEST_FINDINGS = 0.1  # seconds, in which a small day gets most of them
_LONGEST_FINDINGS = 30.0  # seconds

_FINAL_SHARE = 0.5  # of the grace
_FINAL_EXTRA = 0.1  # seconds
_FINAL_AFTER_INTERRUPT = 2.5  # seconds


class Timed(Protocol):
    """What is needed here of a `Search`."""

    deadline: Deadline

    @property
    def seconds(self) -> float:
        """Since the search began."""


def scoring_deadline(search: Timed) -> Deadline:
    """For scoring a plan that would otherwise be lost: a little after the search's own, also after an interrupt."""
    return search.deadline.extended(_SCORING_SHARE * _grace(_time_limit(search)), _SCORING_AFTER_INTERRUPT)


def findings_deadline(search: Timed) -> Deadline:
    """For comparisons and advice. Even after a search that ended early, they take no longer than the grace."""
    grace = _grace(_time_limit(search))
    seconds = min(grace, _LONGEST_FINDINGS, _until_limit(search) + _FINDINGS_SHARE * grace)
    return search.deadline.renewed(max(seconds, _SHORTEST_FINDINGS))


def final_deadline(deadline: Deadline) -> Deadline:
    """For replaying and scoring the plan of a search that begins now, and has this deadline."""
    return deadline.extended(_FINAL_SHARE * _grace(deadline.left()) + _FINAL_EXTRA, _FINAL_AFTER_INTERRUPT)


def _grace(time_limit: float) -> float:
    return _GRACE_SECONDS + _GRACE_SHARE * time_limit


def _time_limit(search: Timed) -> float:
    return max(0.0, search.seconds + _until_limit(search))


def _until_limit(search: Timed) -> float:
    """Negative once the limit has passed."""
    return search.deadline.at - search.deadline.elapsed()
