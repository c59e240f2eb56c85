"""A problem as its user states it, checked and ready to plan."""

import os
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

import pyarrow as pa

from slotwright.forecast.cases import Cases
from slotwright.forecast.history import History
from slotwright.inputs.context import ReadContext
from slotwright.inputs.day.appointments import extras_of, read_appointment_entries
from slotwright.inputs.day.assembly import assemble
from slotwright.inputs.day.recorded import Records
from slotwright.inputs.day.servers import Site, read_servers
from slotwright.inputs.history.records import history_table, read_records
from slotwright.inputs.history.remarks import Remarks
from slotwright.inputs.settings.conditions import with_conditions_by_column
from slotwright.inputs.settings.history_keys import HistorySettings
from slotwright.inputs.settings.keys import Listing, Settings
from slotwright.inputs.settings.problem_file import checked_settings, overridden, read_document
from slotwright.inputs.settings.unsupported_keys import unsupported_keys
from slotwright.masters.registry import own_or
from slotwright.problem.day import Day
from slotwright.problem.errors import InputError
from slotwright.tables.formats.files import name_of
from slotwright.tables.words import counted

HistoryReader = Callable[[ReadContext, HistorySettings], History]


class Problem:
    """A problem that has been read and checked, ready for `plan`, `evaluate`, `frontier` or `backtest`.

    The keywords are the keys of the problem file, and its sections are dictionaries. A table is a path, a list of
    dicts, a dict of lists, an Arrow table or a data frame. To read a problem file, use `load`.

    Args:
        **keys: The keys of the problem file. `model` and `servers` are required, and so is `appointments` unless
            there is a `history` to backtest on. The sections are `history`, `scenarios`, `costs`, `risk`, `bounds`,
            `ambiguity`, `schedule`, `lists`, `priorities` and `capacities`.
            A key that is `None` counts as not given.

    Attributes:
        name: The problem file's name, or `"problem"` if there is no file.
        model: The model's name.
        history: The usable records of past cases, or `None` if there is no history.
        extras: The user's own columns of the table of appointments, as text.
        findings: What was assumed in reading the input, what was not used, and what looks wrong.
        inputs: The paths of the files that were read.

    Raises:
        InputError: If the input is bad. It lists every fault that was found, each with its place and a remedy.

    Example:
        ```python
        from slotwright import Problem

        problem = Problem(
            model="timing",
            appointments=[{"mean": 20, "sd": 8}] * 10,
            servers=[{"closes": 210}],
            costs={"wait": 2},
        )
        print(problem)  # <Problem: timing, 10 appointments, 1 server>
        ```
    """

    def __init__(self, **keys: Any) -> None:
        self.name = "problem"
        given = {key: value for key, value in keys.items() if value is not None}
        self._read(ReadContext("the problem"), given, read_history)

    def _read(self, context: ReadContext, document: Mapping[str, Any], history_reader: HistoryReader) -> None:
        """Each part is read even if another has faults, so that the user hears of all of them at once."""
        settings = checked_settings(context.name, document, context.faults)
        self._settings = settings
        self.model: str = settings.model
        for key, why in unsupported_keys(settings):
            context.refuse(key, why)
        self._site: Site | None = None
        self._day: Day | None = None
        self.history: History | None = None
        self.extras: pa.Table = pa.Table.from_arrays([], [])
        records = None
        with context.faults.gathered():
            self._site = own_or(self.model, "reader", read_servers)(context, settings)
        with context.faults.gathered():
            if settings.history:
                self.history = history_reader(context, settings.history)
            records = Records(self.history)
        with context.faults.gathered():
            if settings.appointments:
                entries = own_or(self.model, "reader", read_appointment_entries)(
                    context, settings, settings.appointments
                )
                self._day = own_or(self.model, "reader", assemble)(context, settings, entries, self._site, records)
                self.extras = extras_of(entries)
            elif not settings.history:
                raise _no_appointments(context.name)
        context.faults.raise_any()
        self.findings = context.findings()
        self.inputs = tuple(dict.fromkeys(context.inputs))

    @property
    def day(self) -> Day:
        """The day to plan, as the models take it.

        Raises:
            InputError: If the problem has only a history, and no appointments.
        """
        if self._day is None:
            raise _no_appointments(self.name)
        return self._day

    @property
    def site(self) -> Site:
        """The servers, as they were read."""
        assert self._site is not None
        return self._site

    def day_for(self, types: Sequence[str], history: History, broader: Sequence[str] | None = None) -> Day:
        """This problem's day with other appointments, whose durations come from a history.

        A type that has no records there, and no broader name that has, is given all the records. Predictors
        are not used.

        Args:
            types: The type of each appointment.
            history: The records to learn from.
            broader: The broader name of each appointment, which counts if `[history]` has a `fallback`.

        Raises:
            InputError: If the history has no durations, or a key is tied to the problem's own appointments.
        """
        return self._other_day(types, broader, history.without_predictors, None)

    def day_of(self, records: History, known: History) -> Day:
        """This problem's day with some records of its history as the appointments.

        Only what was known of them beforehand is read: their types, broader names and predictors.

        Args:
            records: The appointments, in their order.
            known: The records to learn from. What is learnt stays with them, so further days cost little.

        Raises:
            InputError: As for `day_for`.
        """
        return self._other_day(records.types.texts(), records.broader.texts(), known, records.cases)

    def _other_day(
        self, types: Sequence[str], broader: Sequence[str] | None, history: History, cases: Cases | None
    ) -> Day:
        context = ReadContext(self.name)
        settings = self._settings
        for key in _tied_to_appointments(settings):
            context.refuse(key, "this is tied to one list of appointments, so it cannot serve other days. Remove it.")
        if not history.minutes.any():
            context.faults.add(f"{history.name}: there are no records to learn from. Choose a later date.")
        context.faults.raise_any()
        columns = {"id": range(1, len(types) + 1), "type": types}
        if broader is not None and settings.history and settings.history.fallback:
            columns["fallback"] = broader
        entries = own_or(self.model, "reader", read_appointment_entries)(context, settings, Listing(file=columns))
        return own_or(self.model, "reader", assemble)(
            context, settings, entries, self._site, Records(history, pooling=True, cases=cases)
        )

    def __repr__(self) -> str:
        servers = counted(len(self._site.servers) if self._site else 0, "server")
        appointments = counted(len(self._day.appointments) if self._day else 0, "appointment")
        return f"<Problem: {self.model}, {appointments}, {servers}>"


def load(path: str | os.PathLike[str], *, overrides: Mapping[str, object] | None = None) -> Problem:
    """Read and check a problem file, and the tables that it names.

    Args:
        path: The problem file, in TOML. The paths in it are relative to its folder.
        overrides: Values that replace the file's, by dotted key. The entries of a list are counted from 1, as in
            `"bounds.1.at_most"`.

    Returns:
        The problem, as `Problem` would give it for the same keys.

    Raises:
        InputError: If a file cannot be read or the input is bad. It lists every fault that was found.

    Example:
        ```python
        import slotwright

        problem = slotwright.load("problem.toml", overrides={"risk.limit": 0.05})
        result = slotwright.plan(problem)
        ```
    """
    return load_with(Path(os.path.expanduser(path)), overrides or {}, read_history)


def load_with(file: Path, overrides: Mapping[str, object], history_reader: HistoryReader) -> Problem:
    """As `load`, for a caller that may have read the history already."""
    document, notes = read_document(file)
    problem = Problem.__new__(Problem)
    problem.name = file.name
    context = ReadContext(name_of(file), file.parent, inputs=[file.absolute()], assumed=notes)
    problem._read(context, overridden(document, overrides), history_reader)
    return problem


def _tied_to_appointments(settings: Settings) -> list[str]:
    """The keys that are given and make sense for one list of appointments only."""
    is_tied = {
        "scenarios.file": settings.scenarios.file is not None,
        "costs.assignment": settings.costs.assignment is not None,
        "costs.pairs": settings.costs.pairs is not None,
        "costs.wait": isinstance(settings.costs.wait, list),
        "costs.idle": isinstance(settings.costs.idle, list),
    }
    return [key for key, tied in is_tied.items() if tied]


def read_history(context: ReadContext, settings: HistorySettings) -> History:
    """The usable records. What there is to say about them goes to the context."""
    table = history_table(context, settings)
    remarks = Remarks()
    parsed = read_records(table, with_conditions_by_column(table, settings, remarks), remarks)
    context.reported += [parsed.finding(), *remarks.findings]
    if not parsed.history.typed:
        context.assumed.append(
            f"[history] names no `type`, so all of {parsed.history.name} stands for each appointment."
        )
    return parsed.history


def _no_appointments(name: str) -> InputError:
    return InputError(
        f'{name}, key "appointments": it is missing. Name a table of them, or add [[appointments]] entries.'
    )
