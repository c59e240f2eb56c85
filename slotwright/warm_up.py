"""Compiling kernels before a solve.

`python -m slotwright.warm_up` compiles those of the default methods; with `--all`, of every method.
"""

import sys

from slotwright.distributed.cores import cores_here
from slotwright.masters.choice import choose, default_methods
from slotwright.masters.registry import MODELS
from slotwright.subproblems.compilation.compilers import compile_missing


def warm_up(every_method: bool) -> None:
    """Fill the disk cache, for any day: with the kernels of every method, or of each model's defaults."""
    kernels = []
    for model in MODELS.values():
        methods = model.methods if every_method else default_methods(model.name)
        for method in methods:
            kernels += choose(model.name, method.name).kernels()
    compile_missing(dict.fromkeys(kernels), cores_here())


if __name__ == "__main__":
    warm_up("--all" in sys.argv[1:])
