"""Compiling kernels before a solve.

`python -m slotwright.warm_up` compiles those of the default methods; with `--all`, of every method.
"""

import sys
from collections.abc import Callable

from slotwright.distributed.backends import cores_here
from slotwright.masters.catalog import QUESTIONS, Chosen, choose, methods_of
from slotwright.subproblems.compilers import compile_missing
from slotwright.terminal.progress import Display
from slotwright.terminal.streams import Forgiving, note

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


def warm_up(every_method: bool) -> None:
    """Fill the disk cache, for any day."""
    kernels = []
    for model in QUESTIONS:
        for method in methods_of(model)[: None if every_method else 1]:
            kernels += choose(model, method.name).kernels()
    compile_missing(dict.fromkeys(kernels), cores_here())


if __name__ == "__main__":
    warm_up("--all" in sys.argv[1:])
