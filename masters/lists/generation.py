"""Column generation: rounds of the master and of pricing on the shards, for a bound and for dives."""

import copy
import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from operator import add

import numpy as np

from slotwright.distributed.shards import Pieces, Shards
from slotwright.masters.lists.bookings import Incumbent
from slotwright.masters.lists.master import Master
from slotwright.masters.search import Search
from slotwright.problem.arrays import Ints
from slotwright.problem.waiting import WAITING
from slotwright.subproblems.lists.instance import ListsInstance
from slotwright.subproblems.lists.pricing import Duals, Priced, Pricer, Question, Remaining, price
from slotwright.subproblems.lists.rebooking import columns_of
from slotwright.subproblems.lists.search import Effort, have_beds


@dataclass(frozen=True)
class GenerationParameters:
    """Temperatures and tolerances are shares of what the first plan's mean session is worth.

    Attributes:
        hottest: The first temperature. Prices move quickly at a high one, and are accurate at a low one.
        coldest: The last temperature of the first descent. Each later descent halves it.
        rounds: Of a descent.
        fresh_rounds: Its last ones, in which the shards wait for the master.
        steps: Of the master in each round.
        lists: That pricing returns for each session.
        nodes: That it may spend on each in a round that only looks for lists.
        bounding_nodes: That it may spend on each for the first bound.
        long_search: With so many nodes, sessions take very unequal times, and go one by one to whichever shard is free.
        tolerance: Of the first bound.
        dive_temperature: At which dives choose their lists.
        dive_rounds: After each step of a dive.
        dive_share: Of the open sessions, that each step of the first dive fixes. Later dives fix fewer.
    """

    hottest: float = 0.03
    coldest: float = 0.001
    rounds: int = 24
    fresh_rounds: int = 6
    steps: int = 60
    lists: int = 6
    nodes: int = 60
    bounding_nodes: int = 2_000
    long_search: int = 10_000
    tolerance: float = 0.002
    dive_temperature: float = 0.002
    dive_rounds: int = 2
    dive_share: float = 0.12


PARAMETERS = GenerationParameters()
_BOUNDING_GROWTH = 3  # of the nodes, from one descent to the next
_LAST_GROWTH = 8  # descents, after which nothing grows further


def everything_open(instance: ListsInstance) -> Remaining:
    """What is to be decided once the promises are kept. A session that they overfill is closed."""
    risks = [instance.risk(instance.fill(session, own), session) for session, own in enumerate(instance.promised)]
    return Remaining(risks <= instance.most_risk, instance.free, instance.beds_free(instance.waiting.booked))


class Generation:
    """The master of the whole problem, and the shards that own its sessions.

    Attributes:
        master: Its prices guide the dives and the rebooking.
        pricer: Names each shard's own.
        service: By session: equal for those that draw on the same patients.
        scale: What the first plan's mean session is worth.
    """

    def __init__(
        self,
        instance: ListsInstance,
        shards: Shards,
        search: Search,
        incumbent: Incumbent,
        parameters: GenerationParameters = PARAMETERS,
    ) -> None:
        self._parameters = parameters
        self._instance = instance
        self._shards = shards
        self._search = search
        self._incumbent = incumbent
        pricer = Pricer(instance)
        self.service = pricer.service
        self.pricer = shards.share(pricer)
        self._parts = shards.place([partial(np.array, part) for part in pricer.parts(np.arange(instance.sessions))])
        worth = instance.cost_of_promised - instance.cost(incumbent.booking)
        self.scale = worth / max(len(columns_of(instance, incumbent.booking)), 1) or 1.0
        self.master = Master(instance, everything_open(instance), self._first_duals())

    def close(self) -> None:
        """Free what the shards hold."""
        self._shards.drop(self.pricer, self._parts)

    def price(self, question: Question) -> Priced:
        """One round on the shards."""
        return self._begin_pricing(question)()

    def descend(self, number: int) -> None:
        """Generate lists while the temperature falls. Every round gives a bound.

        The shards price at the last prices while the master seeks the next. That lag is always one round, whoever is
        quicker, so the clock decides nothing. The last rounds do without it, for a closer bound.
        """
        coldest = self._parameters.coldest / 2 ** min(number, _LAST_GROWTH)
        hottest = self._parameters.hottest if number == 0 else 4 * coldest
        self.master.add(columns_of(self._instance, self._incumbent.booking))
        temperatures = np.geomspace(hottest, coldest, self._parameters.rounds)
        first_fresh = len(temperatures) - self._parameters.fresh_rounds
        begun = None
        for place, temperature in enumerate(temperatures):
            awaited = begun or self._begin_round(temperature, number)
            priced, ceiling = awaited()
            self._incumbent.lower_ceiling(ceiling)
            if self._search.finished():
                return
            begun = self._begin_round(temperature, number) if place + 1 < first_fresh else None
            self._add(self.master, priced)
            self._solve(self.master, temperature)

    def bound(self, number: int) -> Priced:
        """Price thoroughly, for a bound close to the LP's. The prices stay as they are."""
        growth = min(number, _LAST_GROWTH)
        tolerance = self._parameters.tolerance * self.scale / 2**growth
        effort = Effort(1, self._parameters.bounding_nodes * _BOUNDING_GROWTH**growth, tolerance, exhaustive=False)
        priced = self._round(self.master, 0.0, effort)
        self._incumbent.lower_ceiling(self.master.ceiling(priced.ceilings))
        return priced

    def dive(self, number: int) -> None:
        """Fix the lists with the largest shares, a few at a time, and generate lists for the rest."""
        master = copy.copy(self.master)
        booking = self._instance.waiting.booked.copy()
        temperature = self._parameters.dive_temperature
        random = np.random.default_rng(number)
        self._solve(master, temperature)
        while len(master.columns) and not self._search.finished():
            count = math.ceil(self._parameters.dive_share / (1 + min(number, 2)) * master.remaining.sessions.sum())
            noise = random.uniform(1 - min(number, 3) / 10, 1, len(master.shares))
            master.restrict(self._fix(master, np.argsort(-master.shares * noise, kind="stable"), count, booking))
            self._solve(master, temperature)
            for _ in range(self._parameters.dive_rounds):
                self._round(master, temperature, self._quick(temperature, number))
                self._solve(master, temperature)
        self._search.count("dives")
        self._incumbent.offer_filled(booking)

    def _quick(self, temperature: float, number: int) -> Effort:
        nodes = self._parameters.nodes * (1 + min(number, _LAST_GROWTH))
        return Effort(self._parameters.lists, nodes, temperature * self.scale, exhaustive=False)

    def _begin_pricing(self, question: Question) -> Callable[[], Priced]:
        """Set a round going. Returns a function that awaits its answer."""
        self._search.count("rounds")
        pieces: Pieces = self._parts
        if question.effort.nodes >= self._parameters.long_search:
            pieces = list(np.arange(self._instance.sessions)[:, None])
        awaited = self._shards.begin(price, pieces, add, self.pricer, question, self._search.deadline)

        def finish() -> Priced:
            with self._search.timed("pricing"):
                return awaited()

        return finish

    def _begin_round(self, temperature: float, number: int) -> Callable[[], tuple[Priced, float]]:
        """Price at the present prices. The function returned gives the answer, and the bound at those same prices."""
        master = self.master
        of_prices = master.ceiling(np.zeros(0))
        awaited = self._begin_pricing(self._question(master, temperature, self._quick(temperature, number)))

        def finish() -> tuple[Priced, float]:
            priced = awaited()
            return priced, of_prices + float(priced.ceilings.sum())

        return finish

    def _round(self, master: Master, temperature: float, effort: Effort) -> Priced:
        priced = self.price(self._question(master, temperature, effort))
        self._add(master, priced)
        return priced

    def _question(self, master: Master, temperature: float, effort: Effort) -> Question:
        """Asks for the lists that would get a share at this temperature."""
        floors = np.maximum(master.best - 2 * temperature * self.scale, 0.0)
        return Question(master.duals, master.remaining, floors, effort)

    def _add(self, master: Master, priced: Priced) -> None:
        master.add(priced.columns)
        self._search.count("columns", len(priced.columns))

    def _solve(self, master: Master, temperature: float) -> None:
        with self._search.timed("master"):
            master.solve(temperature * self.scale, self._parameters.steps, self._search.deadline)

    def _fix(self, master: Master, order: Ints, count: int, booking: Ints) -> Remaining:
        """Book the first `count` lists in this order that go together. Returns what remains."""
        instance = self._instance
        pool = master.columns
        is_open = master.remaining.sessions.copy()
        beds = master.remaining.beds.copy()
        for column in order[: 4 * count].tolist():
            session = pool.session[column]
            patients = pool.patients(column)
            if not is_open[session] or (booking[patients] != WAITING).any():
                continue
            night = instance.night[session]
            if not len(have_beds(patients[None], np.array([night]), instance.stays, beds, np.ones(1, bool))):
                continue
            booking[patients] = session
            is_open[session] = False
            for (capacity, _), stay in np.ndenumerate(instance.stays[:, patients]):
                beds[capacity, night : night + stay] -= 1
            count -= 1
            if count == 0:
                break
        return Remaining(is_open, booking == WAITING, beds)

    def _first_duals(self) -> Duals:
        """A checkpoint's, or else what each booked patient is worth above their service's cheapest minutes."""
        instance = self._instance
        recalled = self._search.recalled
        if "patient_prices" in recalled:
            return Duals(recalled["patient_prices"], recalled["bed_prices"])
        booking = self._incumbent.booking
        booked = np.flatnonzero(instance.free & (booking != WAITING))
        worth = instance.worth(booked, booking[booked])
        service = self.service[booking[booked]]
        cheapest = np.full(instance.sessions, np.inf)
        np.minimum.at(cheapest, service, worth / np.maximum(instance.minutes[booked], 1.0))
        prices = np.zeros(instance.patients)
        prices[booked] = np.maximum(worth - cheapest[service] * instance.minutes[booked], 0.0)
        return Duals(prices, np.zeros(instance.at_most.shape))
