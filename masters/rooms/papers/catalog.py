"""The papers' methods for `rooms`, with their options."""

from slotwright.masters.method import Method, Option

_SEPARATION = {
    "separation": Option(("closed-form", "milp", "covers"), "how each server's list is ordered and timed"),
    "iis": Option((False, True), "start `covers` from infeasible subsystems (Algorithm 4)"),
}
_BIG_M = Option(("default", "iterative", "scenario", "knapsack"), "how the big-M values are strengthened")
_PROJECTION = Option((False, True), "add the projection cuts (18)")

METHODS_OF_THE_PAPERS: tuple[Method, ...] = (
    Method("direct", "slotwright.masters.rooms.papers.direct", "The big-M MILP (1)-(4) on HiGHS"),
    Method(
        "two-stage",
        "slotwright.masters.rooms.papers.two_stage",
        "An assignment master with no-good and optimality cuts",
        _SEPARATION,
    ),
    Method(
        "packing",
        "slotwright.masters.rooms.papers.packing",
        "The master with the packing constraint",
        {"big_m": _BIG_M, **_SEPARATION},
    ),
    Method(
        "branch-and-cut",
        "slotwright.masters.rooms.papers.branch_and_cut",
        "The packing master with the lifted cuts (14)",
        _SEPARATION,
    ),
    Method(
        "primal-bound",
        "slotwright.masters.rooms.papers.primal_bound",
        "Bounds from single scenarios (Algorithm 1)",
        {"projection": _PROJECTION, **_SEPARATION},
    ),
    Method(
        "dual-bound",
        "slotwright.masters.rooms.papers.dual_bound",
        "Dual decomposition with Polyak steps (Algorithm 2)",
        _SEPARATION,
    ),
    Method(
        "position-cuts",
        "slotwright.masters.rooms.papers.position_cuts",
        "Branch-and-cut on positions, with packing and scheduling cuts",
    ),
)
