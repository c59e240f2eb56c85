"""The restricted master: a pool of lists, and prices at which the sessions' choices among them fit together."""

from dataclasses import dataclass

import numpy as np

from slotwright.problem.arrays import Floats
from slotwright.problem.deadline import Deadline
from slotwright.subproblems.lists.instance import ListsInstance
from slotwright.subproblems.lists.pricing import PADDING, Columns, Duals, Remaining
from slotwright.subproblems.lists.search import have_beds
from slotwright.subproblems.lists.smoothing import Restricted, balance
from slotwright.subproblems.watch import watching


@dataclass(frozen=True)
class MasterParameters:
    """What a round of the master costs.

    Attributes:
        lists_a_session: The best that are kept. More need fewer rounds, and make each step slower.
        bed_damping: A bed's price moves this much less for each bed that there is, since many sessions answer to it.
    """

    lists_a_session: int = 60
    bed_damping: float = 1.0


PARAMETERS = MasterParameters()


class Master:
    """Has a row for each patient, each session, and each capacity and night.

    Attributes:
        remaining: What is still to be decided.
        duals: The prices.
        columns: The pool, by session.
        shares: By list: how much of it its session takes.
        best: By session: the highest reduced worth in the pool, and at least 0.
    """

    def __init__(self, instance: ListsInstance, remaining: Remaining, duals: Duals) -> None:
        self._instance = instance
        self.remaining = remaining
        self.duals = duals
        self.columns = Columns.joined([])
        self.shares = np.zeros(0)
        self.best = np.zeros(instance.sessions)
        self._keys = np.random.default_rng(0).integers(2**62, size=instance.patients + 1)
        self._keys[PADDING] = 0

    def add(self, columns: Columns) -> None:
        """Put new lists into the pool."""
        pool = Columns.joined([self.columns, columns])
        _, firsts = np.unique(self._keys[pool.members].sum(axis=1) + pool.session, return_index=True)
        self.columns = pool.take(firsts[np.argsort(pool.session[firsts], kind="stable")])

    def restrict(self, remaining: Remaining) -> None:
        """Go on with less to decide, and without the lists that it rules out."""
        instance = self._instance
        pool = self.columns
        self.remaining = remaining
        wanted = remaining.sessions[pool.session] & np.append(remaining.patients, True)[pool.members].all(axis=1)
        nights = instance.night[pool.session]
        self.columns = pool.take(have_beds(pool.members, nights, instance.stays, remaining.beds, wanted))

    def solve(self, temperature: float, steps: int, deadline: Deadline) -> None:
        """Move the prices toward balance, and drop the lists that are furthest from being taken."""
        instance = self._instance
        pool = self.columns
        restricted = self._restricted()
        start = np.maximum(np.append(self.duals.patients, self.duals.beds), restricted.lowest)
        prices = np.zeros(len(start))
        reduced = np.zeros(len(pool))
        shares = np.zeros(len(pool))
        balance(restricted, start, temperature, steps, watching(deadline), prices, reduced, shares)
        self.duals = Duals(prices[: instance.patients], prices[instance.patients :].reshape(instance.at_most.shape))
        self.best = np.zeros(instance.sessions)
        np.maximum.at(self.best, pool.session, reduced)

        order = np.lexsort((-reduced, pool.session))
        kept = order[np.arange(len(pool)) - restricted.first[pool.session] < PARAMETERS.lists_a_session]
        self.columns = pool.take(kept)
        self.shares = shares[kept]

    def ceiling(self, of_sessions: Floats) -> float:
        """The Lagrangian bound on the worth, from the sessions' ceilings at the present prices.

        It holds at any prices that are not negative. A required patient's may be, since their row is an equation.
        """
        patients = self.duals.patients[self.remaining.patients].sum()
        return float(patients + (self.duals.beds * self.remaining.beds).sum() + of_sessions.sum())

    def _restricted(self) -> Restricted:
        instance = self._instance
        pool = self.columns
        remaining = self.remaining
        worth = np.where(pool.members != PADDING, instance.worth(pool.members, pool.session[:, None]), 0.0)
        lowest = np.where(instance.needed & remaining.patients, -np.inf, 0.0)
        beds = np.minimum(remaining.beds, instance.patients).ravel()
        return Restricted(
            first=np.searchsorted(pool.session, np.arange(instance.sessions + 1)),
            night=instance.night.copy(),
            members=pool.members,
            worth=worth.sum(axis=1),
            stays=instance.stays.copy(),
            supply=np.append(remaining.patients, beds).astype(float),
            lowest=np.append(lowest, np.zeros(len(beds))),
            stride=np.append(np.ones(instance.patients), 1 / (1 + PARAMETERS.bed_damping * beds)),
        )
