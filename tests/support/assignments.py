"""Every assignment of a small `rooms` day, and the bounds of Deng and Shen worked out from that list.

It shares no arithmetic with the product, and is for days with no windows, turnovers or groups.
"""

import itertools
import math
from dataclasses import replace

import numpy as np
from scipy import sparse
from scipy.optimize import linprog
from support.days import make_day
from support.rooms import instance, limits

from slotwright.distributed.local import LocalShards
from slotwright.masters.choice import choose
from slotwright.masters.method import MethodCall
from slotwright.masters.search import Search
from slotwright.masters.solve import check
from slotwright.problem.day import Costs, Risk
from slotwright.problem.deadline import Deadline


def priced_day(seed, cases=5, rooms=3, scenarios=8, limit=0.25, **columns):
    """Rooms are tight and prices differ, so that scenarios disagree on the best assignment."""
    random = np.random.default_rng(seed)
    minutes = np.ceil(random.uniform(2, 7, (cases, 1)) * random.lognormal(0, 0.35, (cases, scenarios)))
    closes = np.round(minutes.sum(axis=0).mean() / rooms * np.linspace(1.15, 1.75, rooms))
    costs = Costs(False, False, random.integers(0, 8, (cases, rooms)).astype(float))
    return make_day("rooms", minutes, closes, cost=np.round(closes / 2), costs=costs, risk=Risk(limit), **columns)


def without_prices(day):
    return replace(day, costs=Costs(False, False))


def method_alone(day, method, gap=1e-6, **options):
    """The search after the method itself, without the model's last resort or its polishing."""
    chosen = choose("rooms", method, options)
    check(day, chosen)
    search = Search(Deadline.after(120), gap)
    MethodCall(chosen.method, chosen.options)(instance(day), LocalShards(), search)
    return search


class Assignments:
    """Arrays by assignment first. Cases are in the day's order."""

    def __init__(self, day):
        rooms = len(day.servers)
        self.allowed = limits(day)[0]
        self.rooms_of = np.array(list(itertools.product(range(rooms), repeat=len(day.appointments))))
        self.placed = self.rooms_of[:, :, None] == np.arange(rooms)
        self.opened = self.placed.any(axis=1)
        self.loads = np.einsum("aij,iw->ajw", self.placed, day.scenarios.whole())
        self.fits = (self.loads <= day.servers.closes[:, None]).all(axis=1)
        self.safe = (~self.fits).sum(axis=1) <= self.allowed
        self.costs = self.opened @ day.servers.cost
        if day.costs.assignment is not None:
            self.costs = self.costs + (self.placed * day.costs.assignment).sum(axis=(1, 2))

    def cheapest_by_scenario(self):
        """v(w) of (15), ascending."""
        return np.sort(np.where(self.fits, self.costs[:, None], math.inf).min(axis=0))

    def dual_at_zero(self):
        values = self.cheapest_by_scenario()
        values[len(values) - self.allowed :] = self.costs.min()
        return values.mean()

    def exact_dual(self):
        """Each scenario mixes assignments that fit it or are excused. All mixes agree, and θ are excused in all."""
        count, scenarios = self.fits.shape
        assignment, scenario = np.nonzero(self.fits)
        excused = np.repeat([0, 1], [len(assignment), count * scenarios])
        assignment = np.append(assignment, np.tile(np.arange(count), scenarios))
        scenario = np.append(scenario, np.repeat(np.arange(scenarios), count))
        flat = self.placed.reshape(count, -1)
        cells = flat.shape[1]
        column, cell = np.nonzero(flat[assignment])
        mixes = sparse.coo_array(
            (np.ones(len(cell)), (scenario[column] * cells + cell, column)), (scenarios * cells, len(assignment))
        )
        common = sparse.vstack([sparse.eye_array(cells)] * scenarios)
        solution = linprog(
            np.append(self.costs[assignment] / scenarios, np.zeros(cells)),
            A_ub=[np.append(excused, np.zeros(cells))],
            b_ub=[self.allowed],
            A_eq=sparse.block_array([[mixes, -common], [None, sparse.coo_array(np.ones((1, cells)))]]),
            b_eq=np.append(np.zeros(scenarios * cells), self.rooms_of.shape[1]),  # so each mix sums to 1
        )
        return solution.fun
