"""Keeping the risk limit for the distribution, and not only for the sample that the solver saw.

A solver picks the plan that its sample flatters most. So each better plan is first tried on a large tuning sample.
One that fails there is mended within the same rooms. If that costs more, or cannot be done, the sampled problem is
tightened by as much as the sample flattered, and the method starts again, with the bound that it had.
"""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from slotwright.distributed.shards import Shards
from slotwright.masters.rooms.retiming import retimed
from slotwright.masters.scoring import HOLDOUT, Score, risk_at_most
from slotwright.masters.search import Search, State
from slotwright.problem.arrays import Floats, Ints
from slotwright.problem.day import Day
from slotwright.problem.deadline import Deadline
from slotwright.problem.errors import InputError
from slotwright.problem.findings import Finding
from slotwright.problem.plan import Plan
from slotwright.problem.scenarios import BLOCK, Drawn, Stream
from slotwright.subproblems.recursion import unfold
from slotwright.subproblems.rooms.columns.anneal import Attempt, anneal, steps_for
from slotwright.subproblems.rooms.columns.shapes import shapes_of
from slotwright.subproblems.rooms.instance import Rooms, cost_if_safe, minds_waiting, soonest_plan

_TUNING = 32 * BLOCK
_TUNING_CELLS = 6_000_000
_MENDING = 4 * BLOCK  # of the tuning scenarios, for annealing
_MOST_REFUSALS = 8
_MARGIN = 1.2  # standard errors by which the tuning sample aims below what the holdout must show


def promised(day: Day) -> bool:
    return isinstance(day.scenarios, Drawn) and day.risk.confidence > 0


def limits(day: Day) -> Floats:
    """The joint limit, then each room's own. 1 is none."""
    return np.append(day.risk.limit if day.risk.scope == "joint" else 1.0, day.servers.risk_limit)


def check(day: Day) -> None:
    least = risk_at_most(0.0, HOLDOUT, day.risk.confidence) if promised(day) else 0.0
    if (limit := limits(day).min()) < least:
        raise InputError(
            f"A risk limit of {limit:g} cannot be confirmed: even {HOLDOUT:,} fresh days without a failure only show "
            f"that the risk is under {least:.1g}. Raise the limit, or set [risk] confidence = 0 to judge by the sample."
        )


def kept(day: Day, scored: Score) -> bool:
    risks = np.append(scored.any_risk, scored.risk_by_server)
    return all(
        limit >= 1 or risk_at_most(risk, scored.scenarios, day.risk.confidence) <= limit
        for risk, limit in zip(risks, limits(day), strict=True)
    )


def with_allowance(rooms: Rooms, allowance: Ints) -> Rooms:
    """The same scenarios, of which so many may fail: in any room, then in each."""
    other = replace(rooms, allowed=int(allowance[0]), allowed_each=np.minimum(allowance[1:], allowance[0]))
    vars(other)["durations"] = rooms.durations
    return other


def failures(rooms: Rooms, plan: Plan) -> Ints:
    """In any room, then in each."""
    broke = np.zeros((len(rooms.allowed_each), rooms.durations.shape[1]), bool)
    for served in plan.lists:
        broke[served.server] = unfold(rooms.day, served, rooms.durations).broke
    return np.append(broke.any(axis=0).sum(), broke.sum(axis=1))


def finding(rooms: Rooms, search: Search) -> Finding | None:
    allowance, count = search.lasting()["promise_allowance"], rooms.durations.shape[1]
    stated = np.append(rooms.allowed, rooms.allowed_each)
    place = int(np.argmax(stated - allowance))
    if stated[place] == allowance[place] and (search.plan or search.stopped_by != "stalled"):
        return None
    text = (
        f"Plans that failed in up to {stated[place]:,} of the {count:,} scenarios were too risky on fresh days, so the "
        f"sampled problem was tightened to {allowance[place]:,}. The bound and the status are about that problem."
    )
    thin = not allowance[place] and search.stopped_by == "stalled"
    text += " The sample is too small for so low a limit: raise [scenarios] count." * thin
    values = {"allowed_failures": int(allowance[place]), "stated_failures": int(stated[place])}
    return Finding("promise", "Keeping the promise", text, values=values, warning=thin)


class Promise:
    def __init__(self, rooms: Rooms, shards: Shards, search: Search) -> None:
        day, saved = rooms.day, search.recalled
        assert isinstance(day.scenarios, Drawn)
        self._stated, self._shards, self._search = rooms, shards, search
        self._allowance = saved.get("promise_allowance", np.append(rooms.allowed, rooms.allowed_each)).copy()
        self.draw = int(saved.get("promise_draw", np.zeros(1))[0])  # how many holdouts have refused a plan
        self.exhausted = False  # no scenario may fail, and still the plans are too risky
        count = int(np.clip(_TUNING_CELLS // len(day.appointments), _MENDING, _TUNING))
        self.tuning = Rooms(replace(day, scenarios=day.scenarios.fresh(count, Stream.TUNE)), 0, rooms.allowed_each)
        self._aim()
        self._accepted: list[tuple[Plan, float]] = []
        search.vet, search.lasting = self._vet, self._state

    @property
    def rooms(self) -> Rooms:
        """The sampled problem as it stands."""
        return with_allowance(self._stated, self._allowance)

    def _state(self) -> State:
        return {"promise_allowance": self._allowance, "promise_draw": np.array([self.draw])}

    def refused(self) -> bool:
        """A holdout has refused a plan: aim lower, and judge the next by another. Returns whether solving is over."""
        search = self._search
        self.draw += 1
        self._aim()
        if search.plan and self.draw <= _MOST_REFUSALS and self.holds(search.plan):
            return True
        self._accepted = [each for each in self._accepted if self.draw <= _MOST_REFUSALS and self.holds(each[0])]
        search.restart(*min(self._accepted, key=lambda each: each[1], default=(None, math.inf)))
        return self.draw > _MOST_REFUSALS

    def holds(self, plan: Plan) -> bool:
        return cost_if_safe(self.tuning, plan) < math.inf

    def _vet(self, plan: Plan, objective: float) -> tuple[Plan, float] | None:
        if self.holds(plan):
            self._accepted.append((plan, objective))
            return plan, objective
        with self._search.timed("promise"):
            mended = self._mended(plan, self._search.deadline)
            cost = cost_if_safe(self._stated, mended) if self.holds(mended) else math.inf
            if cost > objective * (1 + self._search.gap / 2) and not (self._search.outdated or self.exhausted):
                self._tighten(plan, plan if cost < math.inf else mended)
        if cost == math.inf:
            return None
        self._accepted.append((mended, cost))
        return mended, cost

    def _aim(self) -> None:
        from scipy.special import ndtri

        day, count = self._stated.day, self.tuning.day.scenarios.count
        limit = limits(day)
        spread = np.sqrt(limit * (1 - limit))
        errors = max(0.0, ndtri(day.risk.confidence)) / math.sqrt(HOLDOUT)
        errors += (_MARGIN + self.draw) * math.sqrt(1 / HOLDOUT + 1 / count)
        self.tuning = with_allowance(
            self.tuning, np.floor(np.maximum(limit - spread * errors, 0) * count).astype(np.int64)
        )

    def _mended(self, plan: Plan, deadline: Deadline) -> Plan:
        """Other starts where they matter. Otherwise the safest assignment to the same rooms."""
        samples: Sequence[Rooms] = [self._stated, self.tuning]
        if minds_waiting(self._stated.day):
            held = self._shards.share(samples)
            mended = retimed(plan, samples, held, self._shards, deadline)
            self._shards.drop(held)
            return mended or plan
        return safest(plan, self.tuning, self._shards, deadline)

    def _tighten(self, plan: Plan, safest_known: Plan) -> None:
        """Rule `plan` out, by at least the share by which the safest like it is over the aim."""
        aim = np.append(self.tuning.allowed, self.tuning.allowed_each)
        true, seen = failures(self.tuning, safest_known), failures(self._stated, plan)
        over = true > aim if (true > aim).any() else failures(self.tuning, plan) > aim
        over[1:] &= aim[1:] < aim[0]
        scaled = np.minimum(seen - 1, np.floor(seen * np.minimum(aim / np.maximum(true, 1), 0.985)))
        tighter = np.where(over, np.minimum(self._allowance, np.maximum(scaled, 0)), self._allowance).astype(np.int64)
        # Rooms with one limit stay alike, or the solver would move the same list from each to the next.
        own = self._stated.day.servers.risk_limit
        tighter[1:] = [tighter[1:][own == each].min() for each in own]
        self.exhausted = bool((tighter == self._allowance).all())
        self._allowance, self._search.outdated = tighter, True
        self._search.count("tightenings", not self.exhausted)


def safest(plan: Plan, rooms: Rooms, shards: Shards, deadline: Deadline) -> Plan:
    """The assignment to the plan's rooms that annealing finds to be least risky, each case as soon as it may be."""
    count, judged = rooms.durations.shape[1], rooms
    if isinstance(drawn := rooms.day.scenarios, Drawn) and count > _MENDING:
        allowance = np.append(rooms.allowed, rooms.allowed_each) * _MENDING // count
        rooms = Rooms(replace(rooms.day, scenarios=replace(drawn, count=_MENDING)), int(allowance[0]), allowance[1:])
    shapes, held = shapes_of(rooms), shards.build(shapes_of, rooms)
    start = np.zeros(shapes.groups, np.int64)
    start[shapes.group_of] = plan.server_of()
    attempts = [
        Attempt(np.unique(start), steps_for(shapes, 1), 0, start, safest=True, by_moments=True),
        Attempt(np.unique(start), min(steps_for(shapes, 3), 15_000), 1, start, safest=True),
    ]
    answers = [each for each in shards.map(anneal, attempts, held, deadline) if each is not None]
    shards.drop(held)
    plans = [soonest_plan(judged, each.room_of[shapes.group_of]) for each in answers]
    allowance = np.append(judged.allowed, judged.allowed_each) + 1
    return min(plans, key=lambda each: (failures(judged, each) / allowance).max())
