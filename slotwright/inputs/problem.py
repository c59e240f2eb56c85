"""A problem as its user states it, checked and ready to plan."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import pyarrow as pa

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
from slotwright.inputs.settings.keys import Listing
from slotwright.inputs.settings.problem_file import checked_settings, overridden, read_document
from slotwright.inputs.settings.unsupported_keys import refusals
from slotwright.problem.day import Day
from slotwright.problem.errors import InputError
from slotwright.tables.formats.files import name_of
from slotwright.tables.words import counted


class Problem:
    """The keywords are the keys of the problem file, and its sections are dictionaries.

    A table is a path, a list of dicts, a dict of lists, an Arrow table or a data frame:

        Problem(model="timing", appointments=[{"mean": 20, "sd": 8}] * 10, servers=[{"closes": 210}], costs={"wait": 2})

    Bad input raises an InputError with every fault that was found.
    """

    def __init__(self, **keys: Any) -> None:
        self.name = "problem"
        self._read(ReadContext("the problem"), {key: value for key, value in keys.items() if value is not None})

    def _read(self, intake: ReadContext, document: Mapping[str, Any]) -> None:
        settings = self._settings = checked_settings(intake.name, document, intake.faults)
        self.model: str = settings.model
        for key, why in refusals(settings):
            intake.refuse(key, why)
        self._site: Site | None = None
        self._day: Day | None = None
        self.history: History | None = None
        self.extras: pa.Table = pa.Table.from_arrays([], [])
        records = None
        with intake.faults.gathered():
            self._site = read_servers(intake, settings)
        with intake.faults.gathered():
            self.history = _read_history(intake, settings.history) if settings.history else None
            records = Records(self.history)
        with intake.faults.gathered():
            if settings.appointments:
                entries = read_appointment_entries(intake, settings, settings.appointments)
                self._day = assemble(intake, settings, entries, self._site, records)
                self.extras = extras_of(entries)
            elif not settings.history:
                raise _no_appointments(intake.name)
        intake.faults.raise_any()
        self.findings = intake.findings()
        self.inputs = tuple(dict.fromkeys(intake.inputs))

    @property
    def day(self) -> Day:
        if self._day is None:
            raise _no_appointments(self.name)
        return self._day

    def day_for(self, types: Sequence[str], history: History, broader: Sequence[str] | None = None) -> Day:
        """This problem with other appointments, one of each type given, whose durations come from `history`.

        A type that has no records there, and no broader name that has, is given all the records.
        """
        intake, settings = ReadContext(self.name), self._settings
        for key, tied in (
            ("scenarios.file", settings.scenarios.file is not None),
            ("costs.assignment", settings.costs.assignment is not None),
            ("costs.pairs", settings.costs.pairs is not None),
            ("costs.wait", isinstance(settings.costs.wait, list)),
            ("costs.idle", isinstance(settings.costs.idle, list)),
        ):
            if tied:
                intake.refuse(
                    key, "this is tied to one list of appointments, so it cannot serve other days. Remove it."
                )
        if not history.minutes.any():
            intake.faults.add(f"{history.name}: there are no records to learn from. Choose a later date.")
        intake.faults.raise_any()
        columns = {"id": range(1, len(types) + 1), "type": types}
        if broader is not None and settings.history and settings.history.fallback:
            columns["fallback"] = broader
        entries = read_appointment_entries(intake, settings, Listing(file=columns))
        return assemble(intake, settings, entries, self._site, Records(history, pooling=True))

    def __repr__(self) -> str:
        servers = counted(len(self._site.servers) if self._site else 0, "server")
        appointments = counted(len(self._day.appointments) if self._day else 0, "appointment")
        return f"<Problem: {self.model}, {appointments}, {servers}>"


def load(path: str | os.PathLike[str], *, overrides: Mapping[str, object] | None = None) -> Problem:
    """Read a problem file. `overrides` replace its keys, as in `{"risk.limit": 0.05}`."""
    file = Path(os.path.expanduser(path))
    document, notes = read_document(file)
    problem = Problem.__new__(Problem)
    problem.name = file.name
    intake = ReadContext(name_of(file), file.parent, inputs=[file.absolute()], assumed=notes)
    problem._read(intake, overridden(document, overrides or {}))
    return problem


def _read_history(intake: ReadContext, settings: HistorySettings) -> History:
    table = history_table(intake, settings)
    remarks = Remarks()
    ledger = read_records(table, with_conditions_by_column(table, settings, remarks), remarks)
    intake.reported += [ledger.finding(), *remarks.findings]
    if not ledger.history.typed:
        intake.assumed.append(
            f"[history] names no `type`, so all of {ledger.history.name} stands for each appointment."
        )
    return ledger.history


def _no_appointments(name: str) -> InputError:
    return InputError(
        f'{name}, key "appointments": it is missing. Name a table of them, or add [[appointments]] entries.'
    )
