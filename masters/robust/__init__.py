"""When each patient is asked to come, if only means, ranges and no-show rates are known (Jiang, Shen and Zhang)."""

from slotwright.masters.method import Method, Option

METHODS = (
    Method("paths", "paths", "The dual of a longest path through the day, with its arcs generated as needed"),
    Method(
        "cutting-plane",
        "cutting_plane",
        "A cut for each worst day (Algorithm 1)",
        {
            "separation": Option(("milp", "path"), "how the worst day is found: the MILP (19), or a longest path"),
            "inequalities": Option((True, False), "strengthen the MILP with Proposition 1"),
        },
    ),
    Method("hull", "hull", "The LPs of Section 4, for no two no-shows in a row and for no limit"),
)
