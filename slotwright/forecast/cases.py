"""What is known of cases before they take place."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from slotwright.problem.arrays import Flags, Floats, Ints
from slotwright.tables.words import Names


@dataclass(frozen=True)
class Labels:
    """A name for each record. Spellings that differ in letter case or spaces are one name."""

    names: tuple[str, ...]  # sorted; "" stands for none
    codes: Ints  # by record

    @cached_property
    def index(self) -> Names:
        """Finds the code of a name, however it is spelled."""
        return Names(self.names)

    def take(self, rows: Ints | Flags) -> "Labels":
        """The labels of these records only. All names are kept, so the codes keep their meaning."""
        return Labels(self.names, self.codes[rows])

    def texts(self) -> list[str]:
        """The name of each record."""
        return [self.names[code] for code in self.codes]

    def having(self, name: str) -> Flags:
        """Which records have this name."""
        code = self.index.find(name)
        return self.codes == (-1 if code is None else code)

    @classmethod
    def of(cls, texts: list[str]) -> "Labels":
        """The labels of a short list, each as it is spelled there."""
        names = tuple(sorted(set(texts)))
        code_of = {name: code for code, name in enumerate(names)}
        return cls(names, np.array([code_of[text] for text in texts], np.int64))


@dataclass(frozen=True)
class Predictor:
    """A column that is known beforehand, and may tell how long a case takes or whether the patient comes."""

    name: str  # its heading in the history
    values: Labels | Floats  # names, or numbers with nan for a blank

    def take(self, rows: Ints | Flags) -> "Predictor":
        """With these records only."""
        if isinstance(self.values, Labels):
            return Predictor(self.name, self.values.take(rows))
        return Predictor(self.name, self.values[rows])

    def blank(self) -> Flags:
        """Which records have no value."""
        if isinstance(self.values, Labels):
            return self.values.having("")
        return np.isnan(self.values)

    def typical(self) -> str | float:
        """The commonest name or the middle number, or "" if all are blank."""
        filled = self.take(~self.blank()).values
        if isinstance(filled, Labels):
            return filled.names[int(np.bincount(filled.codes).argmax())] if len(filled.codes) else ""
        if not len(filled):
            return ""
        middle = float(np.quantile(filled, 0.5, method="lower"))
        return int(middle) if middle.is_integer() else middle


@dataclass(frozen=True)
class Cases:
    """All that a forecast may see of some cases. It holds nothing of how they turned out."""

    types: Labels
    broader: Labels
    predictors: tuple[Predictor, ...]

    def __len__(self) -> int:
        return len(self.types.codes)

    def take(self, rows: Ints | Flags) -> "Cases":
        """These cases only."""
        predictors = tuple(predictor.take(rows) for predictor in self.predictors)
        return Cases(self.types.take(rows), self.broader.take(rows), predictors)
