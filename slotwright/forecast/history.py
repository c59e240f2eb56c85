"""Past appointments, and which of them stand for a future one."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from slotwright.forecast.cases import Cases, Predictor
from slotwright.forecast.cases import Labels as Labels
from slotwright.forecast.forecaster import Forecaster, learn
from slotwright.problem.arrays import Flags, Floats, Ints

FEW_RECORDS = 20
"""The default of `min_records`. Fewer records than this are likely to miss a type's long cases."""


@dataclass(frozen=True)
class Sample:
    """The records that stand for an appointment."""

    minutes: Floats  # of those that took place, sorted
    no_show: float  # the share that did not
    own: int  # how many records of the appointment's own type took place
    fallback: str | None  # the broader name whose records these are, if not the type's own
    size: int  # how many records there are, with the no-shows


@dataclass(frozen=True)
class History:
    """The usable records, in an order that does not depend on the file's: by date, start, type and minutes."""

    name: str
    types: Labels  # all "" if the history has no column of types
    broader: Labels  # by the `fallback` column
    minutes: Floats  # 0 for a no-show; nan for the others, if the history is not `timed`
    dates: NDArray[np.datetime64]  # days; NaT where unknown
    starts: Floats  # they order a day; minutes since midnight if written as times, and nan where unknown
    min_records: int = FEW_RECORDS
    timed: bool = True  # false for a history of attendance, which has no durations
    predictors: tuple[Predictor, ...] = ()
    room: Labels | None = None  # where each took place, if `room` names a column

    def __len__(self) -> int:
        return len(self.minutes)

    @property
    def typed(self) -> bool:
        """Whether the records have types."""
        return any(self.types.names)

    @property
    def cases(self) -> Cases:
        """What was known of these records beforehand."""
        return Cases(self.types, self.broader, self.predictors)

    @cached_property
    def forecaster(self) -> Forecaster:
        """What these records teach. It is learnt when first asked for, and is pickled with the history."""
        return learn(self.cases, self.minutes, self.dates)

    @cached_property
    def without_predictors(self) -> "History":
        """The same records, from which a case is planned by its type alone."""
        return replace(self, predictors=())

    def take(self, rows: Ints | Flags) -> "History":
        """The history of these records only."""
        return replace(
            self,
            types=self.types.take(rows),
            broader=self.broader.take(rows),
            minutes=self.minutes[rows],
            dates=self.dates[rows],
            starts=self.starts[rows],
            predictors=tuple(predictor.take(rows) for predictor in self.predictors),
            room=self.room.take(rows) if self.room else None,
        )

    def before(self, date: np.datetime64) -> "History":
        """The records that were known on the morning of this date."""
        return self.take(self.dates < date)

    def sample(self, of_type: str, broader: str = "") -> Sample | None:
        """The type's records or, if they are few, those of its broader name. None if there are neither."""
        if (of_type, broader) not in self._samples:
            self._samples[of_type, broader] = self._sample(of_type, broader)
        return self._samples[of_type, broader]

    def pooled(self) -> Sample:
        """All records, whatever their type."""
        return _sample_of(self.minutes, 0, "")

    @cached_property
    def _samples(self) -> dict[tuple[str, str], Sample | None]:
        return {}

    def _sample(self, of_type: str, broader: str) -> Sample | None:
        rows = self.types.having(of_type if self.typed else "")
        own = int(np.count_nonzero(self.minutes[rows]))
        if own < self.min_records:
            broader = broader or self._usual_broader(rows)
            if broader:
                wider = self.minutes[self.broader.having(broader) | rows]
                if np.count_nonzero(wider) > own:
                    return _sample_of(wider, own, broader)
        if not own:
            return None
        return _sample_of(self.minutes[rows], own, None)

    def _usual_broader(self, rows: Flags) -> str:
        """The broader name that most of these records have, or "" if none has one."""
        counts = np.bincount(self.broader.codes[rows], minlength=len(self.broader.names))
        counts[[not name for name in self.broader.names]] = 0
        return self.broader.names[int(counts.argmax())] if counts.any() else ""


def _sample_of(minutes: Floats, own: int, fallback: str | None) -> Sample:
    return Sample(
        minutes=np.sort(minutes[minutes > 0]),
        no_show=float(np.mean(minutes == 0)),
        own=own,
        fallback=fallback,
        size=len(minutes),
    )
