"""When each patient is asked to come, in a fixed order (Erdogan and Denton)."""

from slotwright.masters.method import Method, Option

_NESTED = {
    "multicut": Option((False, True), "two cuts a stage: one for the day ending there, one for what follows"),
    "two_variable": Option((False, True), "solve each stage's master by Dyer's linear-time algorithm"),
    "valid": Option((0, 1, 2, 3), "add Valid-1, -2 or -3, from the mean-value problem; 0 for none"),
}

METHODS = (
    Method("cutting-plane", "cutting_plane", "Cuts from closed-form duals, stabilised by a learnt metric"),
    Method("extensive", "extensive", "Every scenario in one LP, on HiGHS"),
    Method("l-shaped", "l_shaped", "One cut a round, at the master's own solution"),
    Method("nested", "nested", "Forward and backward passes over a master for each request", _NESTED),
)
