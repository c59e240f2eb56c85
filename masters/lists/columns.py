"""The method `columns`: column generation for the bound, dives and rebooking for plans. See docs/lists.md."""

from dataclasses import dataclass, replace

import numpy as np

from slotwright.distributed.shards import Shards
from slotwright.masters.lists.bookings import Incumbent
from slotwright.masters.lists.generation import Generation, everything_open
from slotwright.masters.lists.integer_program import all_lists, solve_over
from slotwright.masters.lists.neighbourhoods import improve
from slotwright.masters.search import Search
from slotwright.problem.tolerances import SOLVER
from slotwright.subproblems.lists.instance import ListsInstance
from slotwright.subproblems.lists.pricing import Priced, Question
from slotwright.subproblems.lists.program import Pairs, full_lists, solve_program, with_choice
from slotwright.subproblems.lists.rebooking import pairs_of
from slotwright.subproblems.lists.search import Effort


@dataclass(frozen=True)
class ClosingParameters:
    """The largest integer program that the first pass tries. Each later pass doubles all of these.

    Attributes:
        sessions: That are open.
        lists: Of each session.
        nodes: Of the program's search.
        doublings: After so many, the lists would take too much memory.
    """

    sessions: int = 10
    lists: int = 400
    nodes: int = 200
    doublings: int = 4


PARAMETERS = ClosingParameters()
_NODES_A_LIST = 20  # of the search that lists them


def solve(instance: ListsInstance, shards: Shards, search: Search) -> None:
    """Passes of growing effort. Budgets count steps and never seconds, so every back end takes the same path."""
    incumbent = Incumbent(instance, search)
    if search.plan is None:
        incumbent.offer_filled(instance.waiting.booked)
    if search.plan is None:
        _book_required(instance, search, incumbent, 0)
    if search.finished():
        return

    generation = Generation(instance, shards, search, incumbent)
    master = generation.master
    number = int(search.recalled.get("pass", np.zeros(1))[0])
    search.remember(
        lambda: {"patient_prices": master.duals.patients, "bed_prices": master.duals.beds, "pass": np.array([number])}
    )
    while not search.finished():
        generation.descend(number)
        if not search.finished():
            generation.dive(number)
        if search.finished():
            break
        priced = generation.bound(number)
        improve(instance, shards, search, generation, incumbent, number)
        if search.plan is None and not search.finished():
            _book_required(instance, search, incumbent, number + 1)
        if not search.finished():
            _close_gap(instance, search, generation, incumbent, priced, number)
        number += 1
    generation.close()


def _book_required(instance: ListsInstance, search: Search, incumbent: Incumbent, number: int) -> None:
    """Book the required patients alone by the integer program, if it is small. If they do not fit, no plan exists."""
    growth = 2 ** min(number, PARAMETERS.doublings)
    remaining = replace(everything_open(instance), patients=instance.needed)
    columns = all_lists(instance, remaining, search, PARAMETERS.lists * growth)
    if columns is None:
        return
    pairs = pairs_of(instance, remaining)
    pairs = replace(pairs, worth=np.zeros(len(pairs.worth)))
    lists = full_lists(instance, columns)
    nodes = PARAMETERS.nodes * growth
    solved = solve_program(
        instance, lists, pairs, remaining.beds, instance.needed, search.deadline, mip_max_nodes=nodes
    )
    if solved.chosen is not None:
        incumbent.offer_filled(with_choice(instance.waiting.booked, instance.free, solved.chosen))
    elif solved.ceiling == -np.inf:
        search.raise_bound(np.inf)


def _close_gap(
    instance: ListsInstance, search: Search, generation: Generation, incumbent: Incumbent, priced: Priced, number: int
) -> None:
    """List all that could be part of a better plan and, if that is little, solve the integer program over it.

    A plan is worth at most the Lagrangian bound less what each of its lists falls short of its session's ceiling. So
    no list of a better plan falls short by more than the gap, and none of its patients is worth less than minus that.
    """
    master = generation.master
    growth = 2 ** min(number, PARAMETERS.doublings)
    if search.plan is None or master.remaining.sessions.sum() > PARAMETERS.sessions * growth:
        return
    margin = master.ceiling(priced.ceilings) - incumbent.worth + SOLVER * instance.cost_of_nobody
    floors = np.zeros(instance.sessions)
    floors[priced.sessions] = priced.ceilings - margin
    lists = PARAMETERS.lists * growth
    effort = Effort(lists, _NODES_A_LIST * lists, 0.0, exhaustive=True)
    listed = generation.price(Question(master.duals, master.remaining, floors, effort, least=-margin))
    if not listed.complete:
        return
    pairs = pairs_of(instance, master.remaining)
    kept = master.duals.reduced_worth(instance, pairs.patient, pairs.session) > -margin
    pairs = Pairs(pairs.patient[kept], pairs.session[kept], pairs.worth[kept])
    nodes = PARAMETERS.nodes * 2 ** min(number, 20)
    with search.timed("closing"):
        solve_over(instance, listed.columns, pairs, master.remaining, search, incumbent, mip_max_nodes=nodes)
