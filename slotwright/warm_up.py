"""Compiling kernels before a solve.

`python -m slotwright.warm_up` compiles those of the default methods; with `--all`, of every method.
"""

import sys

from slotwright.distributed.backends import cores_here
from slotwright.masters.choice import choose
from slotwright.masters.registry import MODELS
from slotwright.subproblems.compilation.compilers import compile_missing


def warm_up(every_method: bool) -> None:
    """Fill the disk cache, for any day."""
    kernels = []
    for model in MODELS.values():
        for method in model.methods[: None if every_method else 1]:
            kernels += choose(model.name, method.name).kernels()
    compile_missing(dict.fromkeys(kernels), cores_here())


if __name__ == "__main__":
    warm_up("--all" in sys.argv[1:])
