"""The method `integer-program`: every full list of types, in one integer program on HiGHS."""

import math
from dataclasses import replace

import numpy as np

from slotwright.distributed.shards import Shards
from slotwright.masters.lists.bookings import Incumbent
from slotwright.masters.lists.generation import everything_open
from slotwright.masters.search import Search
from slotwright.problem.errors import InputError
from slotwright.subproblems.lists.instance import ListsInstance
from slotwright.subproblems.lists.pricing import Columns, Duals, Pricer, Question, Remaining
from slotwright.subproblems.lists.program import Pairs, full_lists, solve_program, with_choice
from slotwright.subproblems.lists.rebooking import columns_of, pairs_of
from slotwright.subproblems.lists.search import Effort

MOST_LISTS = 20_000
"""Of types, for one session. With more, the program would take all memory."""

MOST_LISTS_IN_ALL = 6_000_000
"""With more than 300 sessions, each may have only its share of these."""

_NODES_A_LIST = 4  # a search that opens more than this for each list that it may keep has too many
_GAP_SHARE = 0.9  # of the search's, so that HiGHS does not stop just short of it


def solve(instance: ListsInstance, shards: Shards, search: Search) -> None:
    """List everything here, and leave the rest to HiGHS."""
    remaining = everything_open(instance)
    columns = all_lists(instance, remaining, search, min(MOST_LISTS, MOST_LISTS_IN_ALL // instance.sessions))
    if columns is not None:
        solve_over(instance, columns, pairs_of(instance, remaining), remaining, search, Incumbent(instance, search))
    elif not search.deadline.passed():
        raise InputError(
            "The sessions have too many possible lists for the method integer-program. "
            "Leave out --method, to use column generation."
        )


def all_lists(instance: ListsInstance, remaining: Remaining, search: Search, most: int) -> Columns | None:
    """A list of patients for every list of types. None if a session has more than `most`, or at the deadline."""
    # With beds for all, patients of one type can stand in for each other, so each list of types comes once.
    plenty = replace(remaining, beds=np.full_like(remaining.beds, instance.patients))
    duals = Duals(np.zeros(instance.patients), np.zeros(remaining.beds.shape))
    effort = Effort(most, _NODES_A_LIST * most, 0.0, exhaustive=True)
    question = Question(duals, plenty, np.full(instance.sessions, -1.0), effort, least=-1.0)
    priced = Pricer(instance).price_all(question, search.deadline)
    return priced.columns if priced.complete else None


def solve_over(
    instance: ListsInstance,
    columns: Columns,
    pairs: Pairs,
    remaining: Remaining,
    search: Search,
    incumbent: Incumbent,
    **options: float,
) -> None:
    """Solve the program over lists and pairs that hold every booking which is better than the incumbent."""

    def offer(chosen: Pairs) -> None:
        incumbent.offer(with_choice(instance.waiting.booked, instance.free, chosen))
        search.on_pause()

    def lower_ceiling(worth: float) -> None:
        if math.isfinite(worth):
            incumbent.lower_ceiling(worth)

    lists = full_lists(instance, Columns.joined([columns, columns_of(instance, incumbent.booking)]))
    search.count("full_lists", len(lists))
    solved = solve_program(
        instance,
        lists,
        pairs,
        remaining.beds,
        instance.needed,
        search.deadline,
        start=None if search.plan is None else incumbent.booking,
        gap=_GAP_SHARE * search.gap,
        on_choice=offer,
        on_ceiling=lower_ceiling,
        **options,
    )
    if solved.chosen is not None:
        offer(solved.chosen)
    incumbent.lower_ceiling(solved.ceiling)
