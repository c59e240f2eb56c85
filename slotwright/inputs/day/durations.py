"""Each appointment's distribution: from its own row, else from the history of its type."""

import numpy as np

from slotwright.inputs.context import ReadContext
from slotwright.inputs.day.entries import Entries
from slotwright.inputs.day.parameters import CellError, Parameters, parametric, read_list_wide, read_parameters
from slotwright.inputs.day.ranges import Range, needs_history, range_and_assumed
from slotwright.inputs.day.recorded import Records, from_records, record_findings
from slotwright.inputs.settings.keys import Settings
from slotwright.problem.day import Appointments, Support
from slotwright.problem.distributions import Distribution, Recorded
from slotwright.problem.findings import Cell, Finding
from slotwright.problem.scenarios import Drawn
from slotwright.tables.words import listed


def read_drawn(
    intake: ReadContext, settings: Settings, entries: Entries, appointments: Appointments, records: Records | None
) -> tuple[Drawn, Support | None] | None:
    """None after a fault. `records` is None if the history could not be read."""
    faults, robust = len(intake.faults), settings.definition.worst_case
    count = _checked_count(intake, settings, len(entries))
    no_show, has_own = appointments.no_show.copy(), entries.given("no_show")
    distributions: list[Distribution] = []
    ranges: list[Range] = []
    for row, (own, broader) in enumerate(
        zip(_own_parameters(intake, settings, entries), entries.texts("fallback"), strict=True)
    ):
        from_history = own is not None and (needs_history(own) if robust else not own.given)
        if own is None or (records is None and from_history):
            continue
        try:
            of_type = appointments.types[row]
            sample = records.require(of_type, broader, robust) if records and from_history else None
            recorded = from_records(own, sample) if sample else None
            if robust:
                found, distribution = range_and_assumed(own, recorded, settings.ambiguity.quantiles)
                ranges.append(found)
            else:
                distribution = recorded or parametric(own)
            distributions.append(distribution)
            if not has_own[row] and records and (sample := sample or records.find(of_type, broader)):
                no_show[row] = sample.no_show
            _check_radius(settings, distribution)
        except CellError as error:
            _report(entries, row, error)
    if len(intake.faults) > faults or len(distributions) < len(entries) or records is None:
        return None
    intake.reported += record_findings(records)
    drawn = Drawn(tuple(distributions), no_show, count, settings.scenarios.seed, settings.scenarios.correlation)
    if records.history is not None and not records.used and not (settings.history and settings.history.no_show):
        intake.unused.append("Every appointment has its own parameters, so none takes its duration from the history.")
    return drawn, _support(intake, settings, appointments, ranges) if robust else None


def _own_parameters(intake: ReadContext, settings: Settings, entries: Entries) -> list[Parameters | None]:
    list_wide = read_list_wide(intake, settings.appointments)
    written = read_parameters(entries)
    rows = [own and list_wide.filled_in(own) for own in written]
    if list_wide.sd is not None and [own and own.sd for own in written] == [own and own.sd for own in rows]:
        intake.unused.append("No row has a `mean` that lacks its `sd`, so appointments.sd had no effect.")
    return rows


def _report(entries: Entries, row: int, error: CellError) -> None:
    name, complaint = error.args
    if entries.table.origin.path and name not in entries.columns and (fault := _absent_column(entries, name)):
        entries.faults.add(fault)
    elif name in ("low", "high") and entries.given(name)[row]:
        entries.complain(row, name, complaint + entries.way_out(name))
    elif name:
        entries.complain(row, name, complaint)
    else:
        entries.fault(row, next(each for each in ("mean", "low", "high") if not entries.given(each)[row]), complaint)


def _absent_column(entries: Entries, name: str) -> str | None:
    """One fault for the whole file, in place of one for each row. `name` is "" if the row has no duration at all."""
    if name == "sd":
        spread = entries.advice.adding(sd="25%")
        return (
            f'{entries.table.name}: there is no column "sd", for the standard deviation of each duration. Add it, or '
            f"give one for the whole list, in minutes or as a share of each mean: {spread}. "
            'With distribution = "fixed" in its place, each takes exactly its mean.'
        )
    if name:
        return entries.lacks(name)
    if "mean" in entries.columns:
        return None
    return f"{entries.lacks('mean')} Without a `mean`, durations need a [history] of types or a [scenarios] file."


def _checked_count(intake: ReadContext, settings: Settings, size: int) -> int:
    count, most = (
        settings.scenarios.count or settings.definition.keys.scenarios,
        settings.definition.keys.most_durations,
    )
    if count * size > most:
        intake.refuse(
            "scenarios.count",
            f"{count:,} scenarios of {size:,} appointments are over this model's limit of {most:,} durations. "
            f"Use at most {most // size:,}.",
        )
    if 1 + (size - 1) * settings.scenarios.correlation < -1e-12:
        least = np.ceil(-1e4 / (size - 1)) / 1e4
        intake.refuse("scenarios.correlation", f"{size} durations cannot all be so opposed. Use {least:g} or more.")
    return count


def _check_radius(settings: Settings, distribution: Distribution) -> None:
    ambiguity = settings.ambiguity
    derived = (
        settings.takes("ambiguity.divergence")
        and ambiguity.divergence
        and ambiguity.radius is None
        and settings.history
    )
    if derived and not isinstance(distribution, Recorded):
        raise CellError("type", "does not give this row's durations, so no radius follows from the history. Give one.")


def _support(intake: ReadContext, settings: Settings, appointments: Appointments, ranges: list[Range]) -> Support:
    ambiguity = settings.ambiguity
    derived = {appointments.types[i] or appointments.ids[i]: each for i, each in enumerate(ranges) if each.derived}
    if derived:
        text = "Where a row gives no range, it runs from the {:.0%} to the {:.0%} quantile.".format(
            *ambiguity.quantiles
        )
        if widened := [name for name, each in derived.items() if each.widened]:
            text += f" The mean of {listed(widened)} lay outside that, so the range was widened."
        rows: tuple[dict[str, Cell], ...] = tuple(
            {"for": name, "low": round(each.low, 2), "mean": round(each.mean, 2), "high": round(each.high, 2)}
            for name, each in derived.items()
        )
        intake.reported.append(Finding("ranges", "Ranges of the durations", text, rows, warning=bool(widened)))
    elif ambiguity.gives("quantiles"):
        intake.unused.append("Every appointment has its own range, so [ambiguity] quantiles had no effect.")
    mean, low, high = (np.array([getattr(each, name) for each in ranges]) for name in ("mean", "low", "high"))
    return Support(mean, low, high, ambiguity.max_consecutive_no_shows, ambiguity.coverage)
