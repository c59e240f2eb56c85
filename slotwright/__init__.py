"""Slotwright plans operating rooms and clinics when nobody knows how long a case will take or who will turn up.

The names in `__all__` are the public API. Each is imported when first used, so that `--help` is quick.
"""

import importlib
from pathlib import Path
from typing import TYPE_CHECKING, Any

__version__ = "0.1.0"

# In a checkout, the other folders stand beside this one, and this one hides any installed copy. The links to them
# serve editors and checkers, but a checkout on Windows may lack those.
if (Path(__file__).parent.parent / "masters" / "search.py").exists():
    __path__.append(str(Path(__file__).parent.parent))

# At import, since a rank may fail before its first call: in reading a file that only another node has, say. It is
# imported by name so that it comes after the lines above, and leaves no name here.
importlib.import_module("slotwright.distributed.mpi.launch").set_up_rank()

if TYPE_CHECKING:
    from slotwright.api.backtest import backtest
    from slotwright.api.evaluate import evaluate
    from slotwright.api.fit import fit
    from slotwright.api.frontier import frontier
    from slotwright.api.plan import plan
    from slotwright.inputs.problem import Problem, load
    from slotwright.problem.errors import InputError, SlotwrightError, SolverError
    from slotwright.results.result import Result

__all__ = [
    "InputError",
    "Problem",
    "Result",
    "SlotwrightError",
    "SolverError",
    "backtest",
    "evaluate",
    "fit",
    "frontier",
    "load",
    "plan",
]

_MODULES = {
    "InputError": "problem.errors",
    "Problem": "inputs.problem",
    "Result": "results.result",
    "SlotwrightError": "problem.errors",
    "SolverError": "problem.errors",
    "backtest": "api.backtest",
    "evaluate": "api.evaluate",
    "fit": "api.fit",
    "frontier": "api.frontier",
    "load": "inputs.problem",
    "plan": "api.plan",
}


def __getattr__(name: str) -> Any:
    """Import a public name when it is first used."""
    if name not in _MODULES:
        raise AttributeError(f"module 'slotwright' has no attribute '{name}'")
    return getattr(importlib.import_module(f"slotwright.{_MODULES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
