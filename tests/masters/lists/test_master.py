import numpy as np

from slotwright.benchmarks.scaling.workloads import WORKLOADS
from slotwright.distributed.local import LocalShards
from slotwright.masters.lists import master
from slotwright.masters.lists.bookings import Incumbent
from slotwright.masters.lists.generation import Generation
from slotwright.masters.search import Search
from slotwright.subproblems.lists.instance import instance_of


def test_the_prices_do_not_depend_on_where_the_arrays_lie_in_memory(monkeypatch):
    balance = master.balance
    random = np.random.default_rng(0)
    ballast = []
    agreements = []

    def again_elsewhere(restricted, start, temperature, steps, watch, *answer):
        balance(restricted, start, temperature, steps, watch, *answer)
        for _ in range(4):
            ballast.append(np.ones(random.integers(1, 900)))
            moved = type(restricted)(*(array.copy() for array in restricted))
            again = [np.zeros(len(array)) for array in answer]
            balance(moved, start.copy(), temperature, steps, watch, *again)
            agreements.append(np.array_equal(again[0], answer[0]))

    monkeypatch.setattr(master, "balance", again_elsewhere)
    instance = instance_of(WORKLOADS["pricing"].day(3))
    search = Search()
    incumbent = Incumbent(instance, search)
    incumbent.offer_filled(instance.waiting.booked)
    Generation(instance, LocalShards(), search, incumbent).descend(0)
    assert len(agreements) > 50
    assert all(agreements)
