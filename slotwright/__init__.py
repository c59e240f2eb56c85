"""Slotwright plans operating rooms and clinics when nobody knows how long a case will take or who will turn up.

The names in `__all__` are the public API. Each is imported when first used, so that `--help` is quick.
"""

import importlib
from pathlib import Path
from typing import TYPE_CHECKING, Any

__version__ = "0.1.0"

# In a checkout, the other folders stand beside this one, and this one hides any installed copy.
if (Path(__file__).parent.parent / "masters" / "search.py").exists():
    __path__.append(str(Path(__file__).parent.parent))

# At import, since a rank may fail before its first call: in reading a file that only another node has, say.
importlib.import_module("slotwright.distributed.launch").end_job_on_error()

if TYPE_CHECKING:
    from slotwright.backtesting import backtest
    from slotwright.evaluation import evaluate
    from slotwright.fitting import fit
    from slotwright.planning import plan
    from slotwright.problem.errors import InputError, SlotwrightError, SolverError
    from slotwright.problem.problem import Problem, load
    from slotwright.result import Result
    from slotwright.tradeoff import frontier

__all__ = [
    "InputError", "Problem", "Result", "SlotwrightError", "SolverError", "backtest", "evaluate", "fit", "frontier",
    "load", "plan",
]  # fmt: skip

_MODULES = {
    "InputError": "problem.errors",
    "Problem": "problem.problem",
    "Result": "result",
    "SlotwrightError": "problem.errors",
    "SolverError": "problem.errors",
    "backtest": "backtesting",
    "evaluate": "evaluation",
    "fit": "fitting",
    "frontier": "tradeoff",
    "load": "problem.problem",
    "plan": "planning",
}


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module 'slotwright' has no attribute '{name}'")
    return getattr(importlib.import_module(f"slotwright.{_MODULES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
