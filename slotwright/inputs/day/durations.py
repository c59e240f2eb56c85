"""Each appointment's distribution: from its own row, else from the history of its type."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from slotwright.forecast.history import Sample
from slotwright.inputs.context import ReadContext
from slotwright.inputs.day.entries import Entries
from slotwright.inputs.day.forecasts import cases_of, forecast_samples, gaps_in, predictors_used
from slotwright.inputs.day.parameters import CellError, Parameters, parametric, read_list_wide, read_parameters
from slotwright.inputs.day.ranges import Range, needs_history, range_and_assumed
from slotwright.inputs.day.recorded import Records, from_records, record_findings
from slotwright.inputs.settings.keys import Settings
from slotwright.problem.arrays import Floats
from slotwright.problem.day import Appointments, Support
from slotwright.problem.distributions import Distribution, Recorded
from slotwright.problem.errors import InputError
from slotwright.problem.findings import Cell, Finding
from slotwright.problem.scenarios import Drawn
from slotwright.tables.words import listed

_CORRELATION_NOISE = 1e-12  # lets -1/(n - 1) itself pass, whose least eigenvalue is 0 but for rounding
_SHOWN_DIGITS = 1e4  # the least correlation is offered to four decimals, rounded to the valid side


@dataclass(frozen=True)
class _Duration:
    """What is known of one appointment's duration."""

    distribution: Distribution
    bounds: Range | None  # for a worst-case model
    sample: Sample | None  # the records that it comes from, if any


def read_drawn(
    context: ReadContext, settings: Settings, entries: Entries, appointments: Appointments, records: Records | None
) -> tuple[Drawn, Support | None] | None:
    """The scenarios to draw and, for a worst-case model, the means and ranges.

    The result is None after a fault. `records` is None if the history could not be read.
    """
    faults_before = len(context.faults)
    count = _checked_count(context, settings, len(entries))
    _check_correlation(context, settings, len(entries))
    forecasts = _forecasts(context, settings, entries, records)
    if forecasts is None:
        return None
    durations, no_show = _read_rows(context, settings, entries, appointments, records, forecasts)
    if len(context.faults) > faults_before or len(durations) < len(entries) or records is None:
        return None

    context.reported += record_findings(records)
    distributions = tuple(duration.distribution for duration in durations)
    drawn = Drawn(distributions, no_show, count, settings.scenarios.seed, settings.scenarios.correlation)
    gives_no_shows = settings.history and settings.history.no_show
    gives_durations = any(duration.sample for duration in durations)
    if records.history is not None and not gives_durations and not gives_no_shows:
        context.unused.append("Every appointment has its own parameters, so none takes its duration from the history.")
    if not settings.definition.worst_case:
        return drawn, None
    ranges = [duration.bounds for duration in durations if duration.bounds]
    _report_ranges(context, settings, appointments, ranges, by_type=not any(forecasts))
    return drawn, _support(settings, ranges)


def _forecasts(
    context: ReadContext, settings: Settings, entries: Entries, records: Records | None
) -> Sequence[Sample | None] | None:
    """Each row's forecast, which is None without predictors. The whole is None if the list lacks one."""
    if records is None or records.history is None or not records.history.predictors:
        return [None] * len(entries)
    cases = records.cases
    if cases is None:
        try:
            cases = cases_of(entries, records.history)
        except InputError as error:
            context.faults.add(*error.faults)
            return None
        context.reported += [predictors_used(records.history), *gaps_in(cases, records.history, entries.table)]
    return forecast_samples(records.history, cases, _derives_radius(settings))


def _read_rows(
    context: ReadContext,
    settings: Settings,
    entries: Entries,
    appointments: Appointments,
    records: Records | None,
    forecasts: Sequence[Sample | None],
) -> tuple[list[_Duration], Floats]:
    """The durations of the rows that can be read, and every row's rate of no-shows."""
    no_show = appointments.no_show.copy()
    has_own_rate = entries.given("no_show")
    parameters = _own_parameters(context, settings, entries)
    broader_names = entries.texts("fallback")
    durations = []
    for row, own in enumerate(parameters):
        if own is None:
            continue
        of_type = appointments.types[row]
        broader = broader_names[row]
        try:
            duration = _duration(settings, own, of_type, broader, records, forecasts[row])
            if duration is None:
                continue
            durations.append(duration)
            if records and not has_own_rate[row]:
                sample = duration.sample or forecasts[row] or records.find(of_type, broader)
                if sample:
                    no_show[row] = sample.no_show
            _check_radius(settings, duration.distribution)
        except CellError as error:
            _report(entries, row, error)
    return durations, no_show


def _duration(
    settings: Settings, own: Parameters, of_type: str, broader: str, records: Records | None, forecast: Sample | None
) -> _Duration | None:
    """None if the row needs a history that could not be read. A fault of the row itself is a CellError."""
    worst_case = settings.definition.worst_case
    from_history = needs_history(own) if worst_case else not own.given
    sample = None
    recorded = None
    if from_history:
        if records is None:
            return None
        sample = records.require(of_type, broader, worst_case, forecast)
        recorded = from_records(own, sample)
    if worst_case:
        bounds, assumed = range_and_assumed(own, recorded, settings.ambiguity.quantiles)
        return _Duration(assumed, bounds, sample)
    return _Duration(recorded or parametric(own), None, sample)


def _own_parameters(context: ReadContext, settings: Settings, entries: Entries) -> list[Parameters | None]:
    list_wide = read_list_wide(context, settings.appointments)
    written = read_parameters(entries)
    rows = [own and list_wide.filled_in(own) for own in written]
    if list_wide.sd is not None and [own and own.sd for own in written] == [own and own.sd for own in rows]:
        context.unused.append("No row has a `mean` that lacks its `sd`, so appointments.sd had no effect.")
    return rows


def _report(entries: Entries, row: int, error: CellError) -> None:
    name, complaint = error.args
    if entries.table.origin.path and name not in entries.columns:
        fault = _absent_column(entries, name)
        if fault:
            entries.faults.add(fault)
            return
    if name in ("low", "high") and entries.given(name)[row]:
        entries.complain(row, name, complaint + entries.way_out(name))
    elif name:
        entries.complain(row, name, complaint)
    else:
        blank = next(heading for heading in ("mean", "low", "high") if not entries.given(heading)[row])
        entries.fault(row, blank, complaint)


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


def _checked_count(context: ReadContext, settings: Settings, size: int) -> int:
    count = settings.scenarios.count or settings.definition.keys.scenarios
    most = settings.definition.keys.most_durations
    if count * size > most:
        context.refuse(
            "scenarios.count",
            f"{count:,} scenarios of {size:,} appointments are over this model's limit of {most:,} durations. "
            f"Use at most {most // size:,}.",
        )
    return count


def _check_correlation(context: ReadContext, settings: Settings, size: int) -> None:
    """One correlation between all pairs is possible only if its matrix has no negative eigenvalue."""
    eigenvalue = 1 + (size - 1) * settings.scenarios.correlation
    if eigenvalue < -_CORRELATION_NOISE:
        least = np.ceil(-_SHOWN_DIGITS / (size - 1)) / _SHOWN_DIGITS
        context.refuse("scenarios.correlation", f"{size} durations cannot all be so opposed. Use {least:g} or more.")


def _derives_radius(settings: Settings) -> bool:
    ambiguity = settings.ambiguity
    is_ambiguous = settings.takes("ambiguity.divergence") and ambiguity.divergence
    return bool(is_ambiguous and ambiguity.radius is None and settings.history)


def _check_radius(settings: Settings, distribution: Distribution) -> None:
    """A radius that is derived from the number of records needs every duration to come from records."""
    if _derives_radius(settings) and not isinstance(distribution, Recorded):
        raise CellError("type", "does not give this row's durations, so no radius follows from the history. Give one.")


def _report_ranges(
    context: ReadContext, settings: Settings, appointments: Appointments, ranges: list[Range], by_type: bool
) -> None:
    """Show the ranges that were derived from quantiles: once for each type, unless each case has its own."""
    derived = {}
    for case, found in enumerate(ranges):
        if found.derived:
            shared_name = appointments.types[case] if by_type else ""
            derived[shared_name or appointments.ids[case]] = found
    if not derived:
        if settings.ambiguity.gives("quantiles"):
            context.unused.append("Every appointment has its own range, so [ambiguity] quantiles had no effect.")
        return
    lower, upper = settings.ambiguity.quantiles
    text = f"Where a row gives no range, it runs from the {lower:.0%} to the {upper:.0%} quantile."
    widened = [name for name, found in derived.items() if found.widened]
    if widened:
        text += f" The mean of {listed(widened)} lay outside that, so the range was widened."
    rows: tuple[dict[str, Cell], ...] = tuple(
        {"for": name, "low": round(found.low, 2), "mean": round(found.mean, 2), "high": round(found.high, 2)}
        for name, found in derived.items()
    )
    context.reported.append(Finding("ranges", "Ranges of the durations", text, rows, warning=bool(widened)))


def _support(settings: Settings, ranges: list[Range]) -> Support:
    mean = np.array([found.mean for found in ranges])
    low = np.array([found.low for found in ranges])
    high = np.array([found.high for found in ranges])
    return Support(mean, low, high, settings.ambiguity.max_consecutive_no_shows, settings.ambiguity.coverage)
