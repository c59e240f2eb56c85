"""What lets a long search use many shards leaves its answers as they are."""

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from slotwright.benchmarks.instances.surgical_days import paper_day
from slotwright.distributed.local import LocalShards
from slotwright.masters.rooms.papers import excluded
from slotwright.problem.deadline import Deadline
from slotwright.subproblems.rooms.instance import RoomsInstance
from slotwright.subproblems.rooms.scenario.balancing import balanced
from slotwright.subproblems.rooms.scenario.packing import packing_of
from slotwright.subproblems.rooms.server import solver


def _instance(day):
    count = day.scenarios.count
    return RoomsInstance(day, count // 10, np.full(len(day.servers), count))


@settings(max_examples=5)
@given(st.integers(0, 10**6))
def test_the_shards_excluded_set_is_the_union_of_all_that_was_added(seed):
    random = np.random.default_rng(seed)
    shards = LocalShards()
    held = excluded.ExcludedSet(np.zeros((0, 7), np.uint8), shards)
    expected = set()
    for size in (0, 5, 15_000, 15_000, 300):
        rows = np.pad(random.integers(1, 8, (size, 6), np.uint8), ((0, 0), (0, 1)))
        held.add([np.unique(rows[: size // 2], axis=0), np.unique(rows, axis=0)])
        expected |= set(map(bytes, rows))
    (on_shard,) = shards.map(lambda _, rows: rows, [0], held.held)
    assert list(map(bytes, on_shard)) == list(map(bytes, held.rows)) == sorted(expected)


def test_a_long_list_has_the_same_orders_and_least_cost_in_slices_as_whole(monkeypatch):
    rooms = _instance(paper_day(20, 10, 20, 1, wait=0.01))
    room = int(rooms.day.servers.closes.argmax())
    cases = tuple(sorted(np.argsort(rooms.durations.mean(axis=1))[:6].tolist()))
    assert len(solver.order_slices(rooms, room, cases)) == 3
    sliced = solver.ServerSolver(rooms).floors(room, cases, Deadline.after())
    monkeypatch.setattr(solver, "_ORDERS_A_SLICE", 5040)
    whole = solver.ServerSolver(rooms).floors(room, cases, Deadline.after())
    assert sorted(sliced.orders.tolist()) == sorted(whole.orders.tolist()) != []
    assert np.allclose(sliced.floors.min(axis=0), whole.floors.min(axis=0))


def test_a_first_plan_that_is_sought_on_part_of_a_large_sample_is_safe_on_all_of_it():
    packing = packing_of(_instance(paper_day(12, 8, 8000, 0)))
    outcomes = []
    for rooms in range(3, 9):
        assignment = balanced(np.arange(8) < rooms, packing, Deadline.after())
        outcomes.append(assignment is not None)
        if assignment is not None:
            same_room_so_far = np.tril(assignment[:, None] == assignment)
            overruns = same_room_so_far @ packing.minutes > packing.capacity[np.arange(12), assignment, None]
            assert overruns.any(axis=0).sum() <= packing.allowed
    assert set(outcomes) == {False, True}
