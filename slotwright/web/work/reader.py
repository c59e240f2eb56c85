"""Reading the files that the folder shows, once for each content."""

import functools
import json
from dataclasses import dataclass
from typing import Any

from slotwright.forecast.history import History
from slotwright.inputs.context import ReadContext
from slotwright.inputs.problem import Problem, load_with, read_history
from slotwright.inputs.settings.history_keys import HistorySettings
from slotwright.inputs.settings.keys import Listing as Source
from slotwright.inputs.settings.problem_file import read_document
from slotwright.problem.errors import InputError
from slotwright.tables.table import Table
from slotwright.web.work.listings import Listing, Role, read_listing
from slotwright.web.work.steps import Steps

PROBLEM = "problem.toml"

Inputs = frozenset[tuple[str, str]]
"""The name and digest of each file that a problem may be read from."""

_CACHED = 4  # of each kind of thing, so that an undo reads nothing


@dataclass(frozen=True)
class _ReadHistory:
    """A history, with what was noted in reading it."""

    identity: tuple[str, str]
    history: History
    context: ReadContext


class Reader:
    """An argument `inputs` only tells contents apart: the files are read from the folder."""

    def __init__(self, steps: Steps) -> None:
        self.steps = steps
        self.problem = functools.lru_cache(_CACHED)(self._problem)
        self.listing = functools.lru_cache(_CACHED)(self._listing)
        self.json = functools.lru_cache(_CACHED)(self._json)
        self._history: _ReadHistory | None = None
        self._tables: dict[str, tuple[object, Table]] = {}

    def history(self, inputs: Inputs, context: ReadContext, settings: HistorySettings) -> History:
        """The last one is kept, with its forecasts: it is the slow part of a problem, and seldom changes."""
        digest = _digest_of(settings.file, inputs)
        if digest is None:
            return read_history(context, settings)
        identity = (digest, repr(settings))
        if self._history is None or self._history.identity != identity:
            own = ReadContext(context.name, context.folder)
            self._history = _ReadHistory(identity, read_history(own, settings), own)
        noted = self._history.context
        context.faults.add(*noted.faults)
        context.inputs += noted.inputs
        context.reported += noted.reported
        context.assumed += noted.assumed
        context.unused += noted.unused
        return self._history.history

    def table(self, inputs: Inputs, key: str, source: Source, expected: list[str], most: int) -> Table:
        """As `ReadContext.table`. The last one for each key is kept."""
        digest = _digest_of(source.file, inputs)
        identity = (digest, repr(source), expected)
        if digest is None or key not in self._tables or self._tables[key][0] != identity:
            table = ReadContext(PROBLEM, self.steps.folder).table(source, key, expected, most)
            self._tables[key] = (identity, table)
        return self._tables[key][1]

    def _problem(self, inputs: Inputs) -> Problem | InputError:
        try:
            return load_with(self.steps.folder / PROBLEM, {}, functools.partial(self.history, inputs))
        except InputError as error:
            return InputError(*error.faults)  # without the frames, which hold whole tables

    def _listing(self, inputs: Inputs, role: Role) -> Listing:
        document, _ = read_document(self.steps.folder / PROBLEM)
        return read_listing(self.steps.folder, PROBLEM, document, role)

    def _json(self, digest: str) -> dict[str, Any] | None:
        try:
            value = json.loads(self.steps.content(digest))
        except (ValueError, RecursionError):
            return None
        return value if isinstance(value, dict) else None


def _digest_of(file: object, inputs: Inputs) -> str | None:
    """None for a table that is no file of the work."""
    return dict(inputs).get(file) if isinstance(file, str) else None
