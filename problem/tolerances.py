"""The tolerances that several parts share, each with why it is enough."""

SLACK = 1e-6
"""Minutes by which a limit may be passed without counting as broken. Times are under a million minutes, so a double's
rounding stays far below it, and no clock shows it."""

ROUNDING = 1e-9
"""What a short chain of arithmetic on doubles of ordinary size may be off by, with room to spare. It keeps a number
that should be whole from being rounded the wrong way, and two equal values from being told apart."""

SOLVER = 1e-7
"""HiGHS's own tolerance on rows, bounds and reduced costs. A smaller difference in its results means nothing."""

VIOLATION = 1e-6
"""How far a cut must be violated to be added: ten times HiGHS's tolerance, so that the next solution must move."""

IMPROVEMENT = 1e-12
"""The least relative gain that counts as one. It is above a double's precision, so a search cannot cycle on noise."""
