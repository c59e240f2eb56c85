"""The time that work after a search may take. A run may pass its limit by a second and a tenth of the limit."""

from slotwright.masters.search import Search
from slotwright.problem.deadline import Deadline

_LONGEST_FINDINGS = 30.0  # seconds
_SHORTEST_FINDINGS = 0.1  # seconds, in which a small day gets most of them
_FINDINGS_SHARE = 0.5  # of the grace, by which they end. The rest is for their last step, and for the result.
_SCORING_SHARE = 0.35  # of the grace, by which the last plan must be scored
_SCORING_AFTER_INTERRUPT = 1.0  # seconds


def findings_deadline(search: Search) -> Deadline:
    """For comparisons and advice. They take no longer than the grace, and an interrupt ends them."""
    seconds = min(_grace(search), _LONGEST_FINDINGS, _until_limit(search) + _FINDINGS_SHARE * _grace(search))
    return search.deadline.renewed(max(seconds, _SHORTEST_FINDINGS))


def scoring_deadline(search: Search) -> Deadline:
    """For scoring a plan that would otherwise be lost: a little after the search's own, also after an interrupt."""
    return search.deadline.extended(_SCORING_SHARE * _grace(search), _SCORING_AFTER_INTERRUPT)


def _until_limit(search: Search) -> float:
    """Negative once the limit has passed."""
    return search.deadline.at - search.deadline.elapsed()


def _grace(search: Search) -> float:
    return 1 + 0.1 * max(0.0, search.seconds + _until_limit(search))
