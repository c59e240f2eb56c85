"""Each family of cuts holds at every feasible plan of a small day, and cuts off the point that it was made for."""

import itertools
import math
from contextlib import contextmanager

import numpy as np
import pytest
from support.assignments import Assignments, method_alone, priced_day
from support.rooms import instance, optimum

from slotwright.distributed.local import LocalShards
from slotwright.masters.rooms.papers.position_cuts import PositionMaster
from slotwright.masters.rooms.relaxation.assignment_master import AssignmentMaster
from slotwright.masters.rooms.relaxation.big_m import big_m_values
from slotwright.masters.rooms.relaxation.decomposition import decompose
from slotwright.masters.rooms.relaxation.form import Form
from slotwright.masters.rooms.relaxation.lifted_cuts import LiftedCuts
from slotwright.masters.rooms.relaxation.projection import ProjectionCuts
from slotwright.masters.search import Search
from slotwright.masters.tree.branch_and_cut import BranchAndCut
from slotwright.problem.deadline import Deadline
from slotwright.subproblems.rooms.scenario.load_rows import LoadRows
from slotwright.subproblems.rooms.server.covers import CoverRequest, solve_with_covers
from slotwright.subproblems.rooms.server.milp import infeasible_subsystems
from slotwright.subproblems.rooms.server.solver import ServerSolver

TOLERANCE = 1e-5
DAY = priced_day(1)
WAITING_DAY = priced_day(1, cases=4, rooms=2, scenarios=6, limit=0.34, max_wait=0)


@pytest.fixture
def made(monkeypatch):
    """Each cut that a tree is given, with the point that it was made for."""
    pairs = []
    original = BranchAndCut.__init__

    def listening(self, program, integers, search, separate, **keywords):
        def recording(values, whole):
            cuts = separate(values, whole)
            pairs.extend((cut, values.copy()) for cut in cuts)
            return cuts

        original(self, program, integers, search, recording, **keywords)

    monkeypatch.setattr(BranchAndCut, "__init__", listening)
    return pairs


@contextmanager
def decomposed(day, as_published=False):
    """With no incumbent, so that the tree has work to do."""
    search = Search(Deadline.after(60), 1e-6)
    with decompose(instance(day), LocalShards(), search, Form(as_published)) as decomposition:
        search.restart(None, math.inf)
        yield decomposition


def violation(cut, points):
    return (points[..., cut.columns] * np.asarray(cut.coefficients)).sum(axis=-1) - cut.upper


def of_family(made, family):
    pairs = [(cut, point) for cut, point in made if cut.family == family]
    assert pairs
    return pairs


def feasible_points(day, master, order, failed=None):
    """The master's columns at the best plan of each assignment that has one."""
    everything = Assignments(day)
    points = []
    for at in np.flatnonzero(everything.safe):
        cost = optimum(day, everything.rooms_of[at])
        if cost < math.inf:
            point = np.zeros(master.program.size[0])
            point[master.placed] = everything.placed[at, order]
            point[master.opened] = everything.opened[at]
            point[master._recourse] = cost - everything.costs[at]
            point[master._overtime] = np.maximum(everything.loads[at] - day.servers.closes[:, None], 0).mean(axis=1)
            if failed is not None:
                point[failed] = ~everything.fits[at]
            points.append(point)
    return np.array(points)


@pytest.mark.parametrize(
    ("day", "as_published", "families"),
    [
        (DAY, False, ["no_good_cuts"]),
        (priced_day(1, cases=4, overtime_cost=4), False, ["overtime_cuts"]),
        (priced_day(1, cases=4, overtime_cost=4), True, ["no_good_cuts", "optimality_cuts"]),
    ],
)
def test_the_cuts_of_the_master(made, day, as_published, families):
    with decomposed(day, as_published) as decomposition:
        master = AssignmentMaster(decomposition)
        master.solve()
    plans = feasible_points(day, master, decomposition.packing.order)
    for family in families:
        pairs = of_family(made, family)
        assert max(violation(cut, plans).max() for cut, _ in pairs) < TOLERANCE
        assert min(violation(cut, point) for cut, point in pairs) > TOLERANCE


def largest_loads(everything, room, scenario):
    """By other scenario: the room's largest load in this one, among assignments that fit the other. Problem (12)."""
    loads = np.where(everything.fits, everything.loads[:, room, scenario, None], 0)
    return loads.max(axis=0)


def test_lifted_cuts_have_the_coefficients_of_14(made):
    everything = Assignments(DAY)
    with decomposed(DAY) as decomposition:
        master = AssignmentMaster(decomposition)
        lifted = LiftedCuts(decomposition, master)
        master.solve(lifted.separate)
    plans = feasible_points(DAY, master, decomposition.packing.order, lifted.failed)
    must_fit = 0
    for cut, point in of_family(made, "lifted_cuts"):
        assert violation(cut, plans).max() < TOLERANCE
        room = master.opened.tolist().index(cut.columns[-2])
        scenario = lifted.failed[room].tolist().index(cut.columns[-1])
        loads = largest_loads(everything, room, scenario)
        safe = np.sort(loads)[everything.allowed]
        fitting = min(loads[scenario], safe)
        assert cut.coefficients[-2:] == pytest.approx([-fitting, fitting - safe], abs=TOLERANCE)
        if point[cut.columns[-1]] < TOLERANCE:
            must_fit += 1
            assert violation(cut, point) > TOLERANCE
    assert must_fit


@pytest.mark.parametrize("kind", ["iterative", "scenario", "knapsack", "rough"])
def test_strengthened_big_m_values_are_smaller_and_cut_off_no_safe_assignment(kind):
    everything = Assignments(DAY)
    with decomposed(DAY) as decomposition:
        rows = LoadRows(decomposition.packing)
        values = big_m_values(decomposition, rows, kind)
    closes = DAY.servers.closes[:, None]
    assert (values >= everything.loads[everything.safe].max(axis=0) - closes - TOLERANCE).all()
    assert values.sum() < 0.8 * rows.default_big_m().sum()
    if kind == "scenario":
        loads = [
            [np.sort(largest_loads(everything, room, w))[everything.allowed] for w in range(8)] for room in range(3)
        ]
        assert values == pytest.approx(np.maximum(loads - closes, 0), abs=TOLERANCE)


def test_projection_cuts_remove_unsafe_assignments_alone():
    everything = Assignments(DAY)
    with decomposed(DAY) as decomposition:
        order = decomposition.packing.order
        cuts = ProjectionCuts(decomposition)
        from_lp = len(cuts.table)
        points = np.column_stack([everything.placed[:, order].reshape(len(everything.safe), -1), everything.opened])
        for at in np.flatnonzero(~everything.safe):
            known = len(cuts.table)
            cuts.cut_off(everything.rooms_of[[at]][:, order])
            assert (cuts.table[known:, :-1] @ points[at] > cuts.table[known:, -1]).all()
    assert 0 < from_lp < len(cuts.table)
    assert everything.allowed in cuts.table[:, -1]  # (18) itself
    assert (points[everything.safe] @ cuts.table[:, :-1].T <= cuts.table[:, -1] + TOLERANCE).all()


def can_satisfy(day, room, cases, scenarios):
    """Whether some whole-minute starts keep this list within its limits in all of these scenarios."""
    closes = day.servers.closes[room]
    starts = np.array(list(itertools.combinations_with_replacement(range(int(closes) + 1), len(cases))))
    free = np.zeros((len(starts), len(scenarios)))
    holds = np.ones(len(starts), bool)
    for position, case in enumerate(cases):
        planned = starts[:, position, None]
        holds &= (free - planned <= day.appointments.max_wait[case]).all(axis=1)
        free = np.maximum(free, planned) + day.scenarios.whole()[case, scenarios]
    return (holds & (free <= closes).all(axis=1)).any()


@pytest.mark.parametrize("family", ["scheduling_cuts", "no_good_cuts"])
def test_a_scheduling_cut_forbids_only_what_no_starts_can_satisfy(made, family):
    day = WAITING_DAY
    with decomposed(day) as decomposition:
        master = PositionMaster(instance(day), decomposition, False, scheduling_cuts=family == "scheduling_cuts")
        master.solve()
    assert decomposition.search.objective == pytest.approx(optimum(day))
    cut_off = {}
    for cut, point in of_family(made, family):
        cases, rooms, positions = np.nonzero(np.isin(master._positions, cut.columns))
        prefix = decomposition.packing.order[cases[np.argsort(positions)]]
        cover = np.flatnonzero(np.isin(master._failed[rooms[0]], cut.columns))
        assert cut.upper == len(prefix) - 1
        assert not can_satisfy(day, rooms[0], prefix, cover)
        if family == "scheduling_cuts" and violation(cut, point) > 0.5:
            assert all(can_satisfy(day, rooms[0], prefix, np.delete(cover, at)) for at in range(len(cover)))
        if np.allclose(point, point.round()):
            cut_off[point.tobytes()] = cut_off.get(point.tobytes(), False) or violation(cut, point) > 0.5
    assert set(cut_off.values()) == {True}


@pytest.mark.parametrize("source", ["iis", "minimal", "published"])
def test_no_order_of_a_room_satisfies_a_cover(source):
    day = WAITING_DAY
    solver = ServerSolver(instance(day))
    deadline = Deadline.after(60)
    kept = np.ones(6, bool)
    sizes = []
    for room, cases in itertools.product(range(2), itertools.combinations(range(4), 3)):
        if source == "iis":
            covers = infeasible_subsystems((room, cases), solver, deadline)
        else:
            covers = solve_with_covers(
                CoverRequest(room, cases, kept, 0.0, source == "minimal"), solver, deadline
            ).covers
        for cover in covers:
            assert not any(can_satisfy(day, room, order, cover) for order in itertools.permutations(cases))
            sizes.append(len(cover))
    assert (min(sizes) == 6) == (source == "published")


@pytest.mark.parametrize(("day", "is_cover"), [(WAITING_DAY, True), (priced_day(1, cases=4, overtime_cost=4), False)])
def test_the_cuts_of_algorithm_3_cut_off_their_points_and_keep_the_optimum(made, day, is_cover):
    """(20) under waiting limits, and (22) under a cost of overtime."""
    search = method_alone(day, "two-stage", separation="covers", as_published=True)
    assert search.objective == pytest.approx(optimum(day))
    pairs = [(cut, point) for cut, point in made if cut.family == "cuts" and (cut.upper == -1) == is_cover]
    assert min(violation(cut, point) for cut, point in pairs) > 0
