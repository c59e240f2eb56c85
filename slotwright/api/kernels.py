"""Making a method's kernels ready before its clock starts."""

import sys
from collections.abc import Callable

from slotwright.api.progress import Display
from slotwright.api.streams import Forgiving, note
from slotwright.distributed.cores import cores_here
from slotwright.masters.choice import Chosen
from slotwright.subproblems.compilation.compilers import compile_missing

_NOTICE = "Compiling the solver for this machine. That is done once, and does not count against the time limit"


def load_kernels(chosen: Chosen, give_up: Callable[[], bool] = lambda: False) -> None:
    """Make a method's kernels ready in this process. Those that the cache lacks compile on all its cores."""
    compile_missing(chosen.kernels(), cores_here(), give_up)


def load_with_notice(chosen: Chosen, display: Display, progress: bool) -> None:
    """`load_kernels`, telling the user why they wait if it has to compile."""
    if all(kernel.ready for kernel in chosen.kernels()):
        return
    display.stage(_NOTICE)
    if progress and not Forgiving(sys.stderr).isatty():  # a log shows no stages
        note(f"{_NOTICE}.")
    load_kernels(chosen)
