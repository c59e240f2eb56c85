"""mpi-sppy's L-shaped method and progressive hedging on a `timing` day, with HiGHS as the solver, on one core.

To be fair to them, scenarios come in bundles, Pyomo's models are built off the clock, and
progressive hedging, which proves nothing itself, is stopped as soon as its plan is within the gap of our bound.
"""

import contextlib
import io
import math
import time
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from slotwright.masters.search import DEFAULT_GAP
from slotwright.problem.arrays import Durations
from slotwright.problem.day import Day
from slotwright.problem.plan import Plan
from slotwright.subproblems.recursion import unfold

_NEVER = 10**6  # iterations


class _OutOfTime(BaseException):
    """Not an Exception, which mpi-sppy would take for a failure of the solver."""


@dataclass
class Race:
    """A peer's best plan and bound, and its clock."""

    day: Day
    durations: Durations
    cap: float  # seconds
    bound: float = 0.0
    objective: float = math.inf
    seconds: float = 0.0
    began: float = 0.0

    @property
    def closed(self) -> bool:
        """Whether the plan is within the gap of the bound."""
        return self.objective - self.bound <= DEFAULT_GAP * self.objective < math.inf

    def over(self, allowances: list[float]) -> bool:
        """Score the plan of one iteration, off the clock. Returns whether the race is over."""
        self.seconds += time.perf_counter() - self.began
        plan = Plan.single(np.cumsum(np.maximum([0.0, *allowances], 0.0)))
        cost = float(unfold(self.day, plan.lists[0], self.durations).cost.mean())
        self.objective = min(self.objective, cost)
        self.began = time.perf_counter()
        return self.closed or self.seconds > self.cap

    @contextlib.contextmanager
    def running(self) -> Iterator[None]:
        """Start the clock. A single iteration may take minutes, so each call of HiGHS looks at it."""
        from pyomo.contrib.solver.solvers.highs import Highs

        solve = Highs.solve

        def punctual(*arguments: Any, **keys: Any) -> Any:
            if self.seconds + time.perf_counter() - self.began > self.cap:
                raise _OutOfTime
            return solve(*arguments, **keys)

        Highs.solve = punctual
        self.began = time.perf_counter()
        try:
            yield
        except _OutOfTime:
            self.seconds += time.perf_counter() - self.began
        finally:
            Highs.solve = solve


def l_shaped(day: Day, cap: float, bundle: int) -> Race:
    """Run the L-shaped method. Call it in a process of its own: importing mpi-sppy starts MPI."""
    race = Race(day, day.scenarios.whole(), cap)

    class Stop:
        """A converger, which mpi-sppy asks after each iteration."""

        def __init__(self, method: Any, *ranks: int) -> None:
            self._method = method

        def convergence_value(self) -> None:
            race.bound = max(race.bound, self._method.root.obj.expr())

        def is_converged(self) -> bool:
            return race.over([allowance.value for allowance in self._method.root_vars])

    with contextlib.redirect_stdout(io.StringIO()):
        from mpisppy.opt.lshaped import LShapedMethod

        names, create = _bundles(race, bundle)
        options = {
            "root_solver": "highs",
            "sp_solver": "highs",
            "root_solver_options": {"threads": 1},
            "sp_solver_options": {"threads": 1},
            "valid_eta_lb": dict.fromkeys(names, 0.0),
            "max_iter": _NEVER,
            "verbose": False,
        }
        method = LShapedMethod(options, names, create)
        with race.running():
            method.lshaped_algorithm(Stop)
            last = Stop(method)
            last.convergence_value()
            last.is_converged()
    return race


def progressive_hedging(day: Day, cap: float, bundle: int, bound: float, rho: float) -> Race:
    """Run progressive hedging, in a process of its own, until its plan is within the gap of our `bound`."""
    race = Race(day, day.scenarios.whole(), cap, bound)

    class Stop:
        """A converger, which mpi-sppy asks after each iteration."""

        def __init__(self, method: Any) -> None:
            self._means = next(iter(method.local_scenarios.values()))._mpisppy_model.xbars

        def is_converged(self) -> bool:
            return race.over([mean.value for _, mean in sorted(self._means.items())])

    with contextlib.redirect_stdout(io.StringIO()):
        from mpisppy.opt.ph import PH

        options = {
            "solver_name": "highs",
            "PHIterLimit": _NEVER,
            "defaultPHrho": rho,
            "convthresh": 0.0,
            "verbose": False,
            "display_progress": False,
            "display_timing": False,
            "smoothed": 0,
            "iter0_solver_options": {"threads": 1},
            "iterk_solver_options": {"threads": 1},
        }
        method = PH(options, *_bundles(race, bundle), ph_converger=Stop)
        with race.running():
            method.ph_main(finalize=False)
    return race


def _bundles(race: Race, size: int) -> tuple[list[str], Any]:
    """The names of equal bundles, and mpi-sppy's `scenario_creator`."""
    parts = np.split(race.durations, race.durations.shape[1] // size, axis=1)
    by_name = {f"bundle{number}": part for number, part in enumerate(parts)}
    return list(by_name), lambda name: _model(race.day, by_name[name], 1 / len(parts))


def _model(day: Day, durations: Durations, probability: float) -> Any:
    """NS-ASP of Erdogan and Denton, which charges waiting and overtime alone.

    `x[i]` is the allowance of customer `i`, and `s` is a scenario.
    """
    import pyomo.environ as pyo
    from mpisppy.utils.sputils import attach_root_node

    size, count = durations.shape
    minutes = durations.tolist()
    closes = float(day.servers.closes[0])
    model = pyo.ConcreteModel()
    model.x = pyo.Var(range(size - 1), bounds=(0, durations.max() + closes))
    model.wait = pyo.Var(range(1, size), range(count), within=pyo.NonNegativeReals)
    model.over = pyo.Var(range(count), within=pyo.NonNegativeReals)
    model.rows = pyo.ConstraintList()
    for s in range(count):
        for i in range(size - 1):
            waited = model.wait[i, s] if i else 0
            model.rows.add(model.wait[i + 1, s] >= waited + minutes[i][s] - model.x[i])
        model.rows.add(model.over[s] >= model.wait[size - 1, s] + minutes[-1][s] + sum(model.x.values()) - closes)
    rates = day.appointments.wait_cost.tolist()
    waiting = sum(rates[i] * wait for (i, s), wait in model.wait.items() if minutes[i][s])
    overtime = float(day.servers.overtime_cost[0]) * sum(model.over.values())
    model.cost = pyo.Objective(expr=(waiting + overtime) / count)
    attach_root_node(model, 0, [model.x])
    model._mpisppy_probability = probability
    return model
