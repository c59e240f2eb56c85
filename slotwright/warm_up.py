"""`python -m slotwright.warm_up` compiles the kernels of the default methods; with `--all`, of every method."""

import sys

from slotwright.masters.catalog import QUESTIONS, choose, methods_of


def warm_up(every_method: bool) -> None:
    for model in QUESTIONS:
        for method in methods_of(model)[: None if every_method else 1]:
            choose(model, method.name).modules()


if __name__ == "__main__":
    warm_up("--all" in sys.argv[1:])
