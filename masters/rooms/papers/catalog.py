"""The papers' methods for `rooms`, with their options."""

from slotwright.masters.method import Method, Option

_AS_PUBLISHED = {
    "as_published": Option((False, True), "leave out every warm start, cut and shortcut that the paper lacks")
}
_TWO_STAGES = {
    **_AS_PUBLISHED,
    "separation": Option(
        ("closed-form", "milp", "covers"),
        "how each server's list is ordered and timed; as published, never in closed form",
    ),
    "iis": Option((False, True), "start `covers` from infeasible subsystems (Algorithm 4)"),
}
_BIG_M = Option(("default", "iterative", "scenario", "knapsack"), "how the big-M values are strengthened")
_PROJECTION = Option((False, True), "add the projection cuts (18)")

METHODS_OF_THE_PAPERS: tuple[Method, ...] = (
    Method("direct", "slotwright.masters.rooms.papers.direct", "The big-M MILP (1)-(4) on HiGHS", _AS_PUBLISHED),
    Method(
        "two-stage",
        "slotwright.masters.rooms.papers.two_stage",
        "An assignment master with no-good and optimality cuts",
        _TWO_STAGES,
    ),
    Method(
        "packing",
        "slotwright.masters.rooms.papers.packing",
        "The master with the packing constraint",
        {"big_m": _BIG_M, **_TWO_STAGES},
    ),
    Method(
        "branch-and-cut",
        "slotwright.masters.rooms.papers.branch_and_cut",
        "The packing master with the lifted cuts (14)",
        {"lifted_cuts": Option((True, False), "separate the lifted cuts (14)"), **_TWO_STAGES},
    ),
    Method(
        "primal-bound",
        "slotwright.masters.rooms.papers.primal_bound",
        "Bounds from single scenarios (Algorithm 1)",
        {"projection": _PROJECTION, **_TWO_STAGES},
    ),
    Method(
        "dual-bound",
        "slotwright.masters.rooms.papers.dual_bound",
        "Dual decomposition by scenario (Algorithm 2)",
        {
            "update": Option(
                ("auto", "bundle", "subgradient"), "how the multipliers move; `auto` is `bundle`, except as published"
            ),
            "multipliers": Option((True, False), "move the multipliers at all"),
            "root_only": Option((False, True), "exclude nothing, and report the bound of (17) alone"),
            **_TWO_STAGES,
        },
    ),
    Method(
        "position-cuts",
        "slotwright.masters.rooms.papers.position_cuts",
        "Branch-and-cut on positions, with packing and scheduling cuts",
        {
            "packing_cuts": Option((True, False), "separate the packing cuts"),
            "scheduling_cuts": Option((True, False), "cut off prefixes, and not only whole lists"),
            **_AS_PUBLISHED,
        },
    ),
)
