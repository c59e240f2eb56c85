"""The one wrapper around HiGHS. Every program is a minimisation."""

import math
import threading
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal

import highspy
import numpy as np
from numpy.typing import ArrayLike, NDArray

from slotwright.problem.arrays import Floats, Ints
from slotwright.problem.deadline import Deadline
from slotwright.problem.errors import SolverError
from slotwright.problem.tolerances import SOLVER

Status = Literal["optimal", "infeasible", "unbounded", "stopped"]
_Model = highspy.HighsModelStatus
_STATUS: dict[Any, Status] = {
    _Model.kOptimal: "optimal",
    _Model.kModelEmpty: "optimal",
    _Model.kInfeasible: "infeasible",
    _Model.kUnbounded: "unbounded",
    _Model.kTimeLimit: "stopped",
    _Model.kInterrupt: "stopped",
    _Model.kIterationLimit: "stopped",
    _Model.kSolutionLimit: "stopped",
    _Model.kObjectiveBound: "stopped",
}
_RETRIES: tuple[dict[str, Any], ...] = (
    {"presolve": "off"},  # for presolve's "infeasible or unbounded", or a bad warm start
    {"presolve": "on", "simplex_strategy": 4},  # the primal simplex, for costs of very different sizes
    {"presolve": "off", "solver": "ipm"},
)
_ABSOLUTE_GAP = 1e-8  # of a MILP: below the least gap that a search asks for
_TIGHT_GAP = 1e-5  # HiGHS may leave its bound short by its tolerance on rows, 1e-6, which a smaller gap would show
_IRREDUCIBLE = 6  # an `iis_strategy`. The default only finds single rows that cannot hold.
_SMALLEST = 1e-9  # HiGHS drops smaller coefficients
_LARGE = 20_000  # nonzeros; a smaller LP ends before anyone misses Ctrl-C, and the callback would slow it


@dataclass(frozen=True)
class Solution:
    """How a solve ended, and what it found and proved."""

    status: Status
    objective: float  # inf without values
    bound: float  # valid whatever the status
    values: Floats | None  # None without a feasible point
    duals: Floats  # by row, of an optimal LP; else empty
    reduced_costs: Floats  # by column, likewise
    nodes: int
    iterations: int

    @property
    def x(self) -> Floats:
        """The values, where the caller knows that there must be some."""
        if self.values is None:
            raise SolverError(f"HiGHS found no solution where there is one: it ended as {self.status}.")
        return self.values


class _Scheduler(threading.local):
    """Gives a run a task scheduler of its own, and leaves none behind.

    HiGHS keeps one for each calling thread, and refuses a run that asks for another number of threads than it has. So
    ours would fail after another user's run, and theirs after ours. A new scheduler costs microseconds.
    """

    _depth = 0  # a run within a callback must keep the scheduler of the run around it

    def __enter__(self) -> None:
        if self._depth == 0:
            highspy.Highs.resetGlobalScheduler(False)
        self._depth += 1

    def __exit__(self, *error: object) -> None:
        self._depth -= 1
        if self._depth == 0:
            highspy.Highs.resetGlobalScheduler(False)


_scheduler = _Scheduler()


class Program:
    """An LP or MILP that stays warm. An LP restarts from its basis after any change; a MILP does not."""

    def __init__(self, **options: Any) -> None:
        self._highs = highspy.Highs()
        self._integer: set[int] = set()
        self.set_options(output_flag=False, threads=1, **options)

    @property
    def size(self) -> tuple[int, int, int]:
        """Columns, rows and nonzeros."""
        return self._highs.getNumCol(), self._highs.getNumRow(), self._highs.getNumNz()

    def set_options(self, **options: Any) -> None:
        """Set options by HiGHS's own names."""
        for name, value in options.items():
            self._call("setOptionValue", name, value)

    def add_columns(
        self,
        shape: int | tuple[int, ...],
        cost: ArrayLike = 0.0,
        lower: ArrayLike = 0.0,
        upper: ArrayLike = math.inf,
        *,
        integer: bool = False,
    ) -> Ints:
        """New variables. Returns their numbers, in an array of that shape."""
        first = self._highs.getNumCol()
        count = int(np.prod(shape))
        columns = np.arange(first, first + count).reshape(shape)
        costs_and_bounds = [_spread(values, columns.shape) for values in (cost, lower, upper)]
        no_entries = (0, np.zeros(count, np.int32), np.zeros(0, np.int32), np.zeros(0))
        self._call("addCols", count, *costs_and_bounds, *no_entries)
        if integer:
            self.set_integer(columns)
        return columns

    def add_priced_columns(self, cost: Floats, matrix: NDArray[Any], upper: ArrayLike = math.inf) -> Ints:
        """New variables, with coefficients by (new column, row) in the first rows."""
        first = self._highs.getNumCol()
        count = len(cost)
        column, row = np.nonzero(matrix)
        costs_and_bounds = [_spread(values, (count,)) for values in (cost, 0.0, upper)]
        self._call("addCols", count, *costs_and_bounds, *_compressed(count, column, row, matrix[column, row]))
        return np.arange(first, first + count)

    def add_rows(
        self,
        columns: ArrayLike,
        coefficients: ArrayLike = 1.0,
        lower: ArrayLike = -math.inf,
        upper: ArrayLike = math.inf,
    ) -> Ints:
        """lower ≤ Σ coefficients × columns ≤ upper, summed over the last axis, with a row for each index of the rest.

        Columns and coefficients broadcast. Zeros are dropped, so they can pad. No column may occur twice in a row.
        """
        column, value = np.broadcast_arrays(np.asarray(columns, np.int64), np.asarray(coefficients, np.float64))
        shape = column.shape[:-1]
        width = column.shape[-1]
        count = math.prod(shape)
        row = np.repeat(np.arange(count), width)
        rows = self.add_sparse_rows(
            count, row, column.ravel(), value.ravel(), _spread(lower, shape), _spread(upper, shape)
        )
        return rows.reshape(shape)

    def add_sparse_rows(
        self,
        count: int,
        row: Ints,
        column: Ints,
        value: Floats,
        lower: ArrayLike = -math.inf,
        upper: ArrayLike = math.inf,
    ) -> Ints:
        """`count` rows from entries in any order, with `row` counted from the first new one."""
        first = self._highs.getNumRow()
        bounds = (_spread(lower, (count,)), _spread(upper, (count,)))
        self._call("addRows", count, *bounds, *_compressed(count, row, column, value))
        return np.arange(first, first + count)

    def delete_rows(self, rows: ArrayLike) -> None:
        """Later rows move up."""
        self._call("deleteRows", *_counted(np.sort(np.ravel(rows))))

    def delete_columns(self, columns: ArrayLike) -> None:
        """Later columns move up. Only for an LP."""
        self._call("deleteCols", *_counted(np.sort(np.ravel(columns))))

    def set_bounds(self, columns: ArrayLike, lower: ArrayLike, upper: ArrayLike) -> None:
        """Change the bounds of these columns."""
        shape = np.shape(columns)
        self._call("changeColsBounds", *_counted(columns), _spread(lower, shape), _spread(upper, shape))

    def set_row_bounds(self, rows: ArrayLike, lower: ArrayLike, upper: ArrayLike) -> None:
        """Change the bounds of these rows."""
        shape = np.shape(rows)
        for row, least, most in zip(np.ravel(rows), _spread(lower, shape), _spread(upper, shape), strict=True):
            self._call("changeRowBounds", int(row), least, most)

    def set_costs(self, columns: ArrayLike, cost: ArrayLike) -> None:
        """Change the objective's coefficients of these columns."""
        self._call("changeColsCost", *_counted(columns), _spread(cost, np.shape(columns)))

    def set_offset(self, constant: float) -> None:
        """Set the objective's constant."""
        self._call("changeObjectiveOffset", float(constant))

    def set_coefficient(self, row: int, column: int, value: float) -> None:
        """Change one entry of the matrix."""
        self._call("changeCoeff", int(row), int(column), float(value))

    def set_integer(self, columns: ArrayLike, integer: bool = True) -> None:
        """Make these columns integer, or continuous again."""
        count, numbers = _counted(columns)
        if count:
            self._call("changeColsIntegrality", count, numbers, np.full(count, integer, np.uint8))
        if integer:
            self._integer.update(numbers.tolist())
        else:
            self._integer.difference_update(numbers.tolist())

    def basis(self) -> Any:
        """For `set_basis`, while the rows and columns are the same."""
        return self._highs.getBasis()

    def set_basis(self, basis: Any) -> None:
        """Have the next solve start from this basis."""
        self._call("setBasis", basis)

    def forget_basis(self) -> None:
        """Have the next solve start cold."""
        self._call("clearSolver")

    def row_values(self) -> Floats:
        """Each row's sum at the last solution."""
        return np.array(self._highs.getSolution().row_value)

    def infeasible_rows(self) -> Ints:
        """The rows of an irreducible infeasible subsystem of an infeasible LP."""
        self.set_options(iis_strategy=_IRREDUCIBLE)
        with _scheduler:
            status, subsystem = self._highs.getIis()
        if status == highspy.HighsStatus.kError:
            raise SolverError("HiGHS failed to find an infeasible subsystem.")
        return np.array(subsystem.row_index_, np.int64)

    def solve(
        self,
        deadline: Deadline | None = None,
        *,
        gap: float = 0.0,
        start: Floats | None = None,
        on_solution: Callable[[Floats], None] | None = None,
        on_bound: Callable[[float], None] | None = None,
    ) -> Solution:
        """Solve to `gap`, or until the deadline. A MILP takes a `start`, and reports as it goes."""
        highs = self._highs
        # The time limit counts all runs of one object.
        self.set_options(time_limit=highs.getRunTime() + deadline.left() if deadline else math.inf)
        if self._integer:
            self.set_options(mip_rel_gap=float(gap), mip_abs_gap=_ABSOLUTE_GAP)
            if 0 < gap < _TIGHT_GAP:
                self.set_options(mip_feasibility_tolerance=SOLVER)
            if start is not None:
                self._call("setSolution", *_counted(np.arange(len(start))), np.asarray(start, np.float64))
        listening = self._listen(deadline, on_solution, on_bound)
        try:
            status = self._run_with_retries()
        finally:
            if listening:
                highs.clearCallbacks()
        if status is None:
            raise SolverError(f"HiGHS failed, with the status {highs.modelStatusToString(highs.getModelStatus())}.")
        return self._solution(status)

    def _run_with_retries(self) -> Status | None:
        """After a failure, start afresh with other options. None if every try fails."""
        status = self._run()
        for retry in _RETRIES:
            if status is not None:
                break
            before = {name: self._highs.getOptionValue(name)[1] for name in retry}
            self.forget_basis()
            self.set_options(**retry)
            status = self._run()
            self.set_options(**before)
        return status

    def _run(self) -> Status | None:
        """None if it failed. A run that HiGHS refuses leaves the model's status as the run before set it."""
        with _scheduler:
            if self._highs.run() == highspy.HighsStatus.kError:
                return None
        return _STATUS.get(self._highs.getModelStatus())

    def _listen(
        self,
        deadline: Deadline | None,
        on_solution: Callable[[Floats], None] | None,
        on_bound: Callable[[float], None] | None,
    ) -> bool:
        """Subscribe the callbacks that this solve needs. Returns whether there are any."""

        def check_in(event: Any) -> None:
            if on_bound and self._integer:
                on_bound(event.data_out.mip_dual_bound)
            # Set either way: HiGHS keeps the flag from one run to the next.
            event.data_in.user_interrupt = bool(deadline and deadline.passed())

        highs = self._highs
        if self._integer:
            highs.cbMipInterrupt.subscribe(check_in)
            if on_solution:
                highs.cbMipImprovingSolution.subscribe(lambda event: on_solution(np.array(event.data_out.mip_solution)))
        elif deadline and highs.getNumNz() > _LARGE:
            highs.cbSimplexInterrupt.subscribe(check_in)
            highs.cbIpmInterrupt.subscribe(check_in)
        else:
            return False
        return True

    def _solution(self, status: Status) -> Solution:
        info = self._highs.getInfo()
        solution = self._highs.getSolution()
        objective = math.inf
        values = None
        # Without an incumbent, HiGHS gives a vector of zeros.
        has_point = info.primal_solution_status == highspy.kSolutionStatusFeasible
        if status == "optimal" or (status == "stopped" and has_point):
            objective = info.objective_function_value
            values = np.array(solution.col_value)

        duals = reduced_costs = np.zeros(0)
        if status == "infeasible":
            bound = math.inf
        elif status == "unbounded":
            bound = -math.inf
        elif self._integer:
            bound = min(info.mip_dual_bound, objective)
        elif status == "stopped":  # an unfinished LP proves nothing
            bound = -math.inf
        else:
            bound = objective
            duals = np.array(solution.row_dual)
            reduced_costs = np.array(solution.col_dual)
        nodes = max(0, info.mip_node_count)
        return Solution(status, objective, bound, values, duals, reduced_costs, nodes, info.simplex_iteration_count)

    def _call(self, name: str, *arguments: Any) -> None:
        if getattr(self._highs, name)(*arguments) == highspy.HighsStatus.kError:
            raise SolverError(f"HiGHS refused {name}{arguments if name == 'setOptionValue' else ''}.")


def _spread(values: ArrayLike, shape: tuple[int, ...]) -> Floats:
    """The values broadcast to this shape, and flattened."""
    spread = np.empty(shape)
    spread[...] = values
    return spread.ravel()


def _counted(numbers: ArrayLike) -> tuple[int, NDArray[np.int32]]:
    """Indices as HiGHS takes them: how many, and which."""
    flat = np.asarray(numbers, np.int32).ravel()
    return len(flat), flat


def _compressed(count: int, major: Ints, minor: Ints, value: Floats) -> tuple[Any, ...]:
    """Entries as HiGHS takes them: how many, where each of `count` vectors starts, their indices and values."""
    kept = np.flatnonzero(np.abs(value) > _SMALLEST)
    kept = kept[np.argsort(major[kept], kind="stable")]
    starts = np.searchsorted(major[kept], np.arange(count))
    return len(kept), starts.astype(np.int32), minor[kept].astype(np.int32), value[kept].astype(np.float64)
