"""The conditions of `where` and `no_show`: from how they are written to a column, an operator and values."""

import re
from collections.abc import Iterator, Mapping
from typing import Any

from slotwright.inputs.settings.history_keys import Conditions, HistorySettings
from slotwright.inputs.settings.remedies import Remedies
from slotwright.problem.errors import InputError
from slotwright.tables.faults import Faults
from slotwright.tables.table import Table
from slotwright.tables.words import clean, fold, listed, quoted

OPERATORS = ("=", "!=", "<", "<=", ">", ">=")
_SPELLINGS = {"==": "=", "<>": "!=", "≠": "!=", "≤": "<=", "≥": ">="}
_OPERATOR = re.compile(r"!=|<>|<=|>=|==|[=<>≠≤≥]")
_OPERATOR_AT_END = re.compile(r"(!=?|<>|[<>]=?|[≠≤≥])$")

ByColumn = dict[str, dict[str, list[str]]]
"""For each heading, the values of each operator."""


def headings_in(given: str | Conditions | None) -> list[str]:
    """The headings that the conditions may name, by which the row of headings is found."""
    if isinstance(given, Mapping):
        return list(given)
    if isinstance(given, str):
        given = [given]
    return [_OPERATOR.split(text)[0] for text in given or []]


def with_conditions_by_column(table: Table, settings: HistorySettings, remedies: Remedies) -> HistorySettings:
    """The same settings, with `where` as a `ByColumn`, and `no_show` too unless it names a yes/no column."""
    faults = Faults()
    update = {}
    with faults.gathered():
        update["where"] = _by_column(table, settings.where, "where", remedies)
    with faults.gathered():
        given = settings.no_show
        if isinstance(given, str) and _OPERATOR.search(given) and not _is_heading(table, given):
            given = [given]
        if given and not isinstance(given, str):
            update["no_show"] = _by_column(table, given, "no_show", remedies)
    faults.raise_any()
    return settings.model_copy(update=update)


def shortest_form(conditions: ByColumn) -> dict[str, Any]:
    """As a problem file has them: without the operator, where `=` is the only one."""
    short: dict[str, Any] = {}
    for heading, comparisons in conditions.items():
        short[heading] = comparisons["="] if list(comparisons) == ["="] else comparisons
    return short


def _by_column(table: Table, given: Conditions, key: str, remedies: Remedies) -> ByColumn:
    conditions: ByColumn = {}
    for heading, written, values in _comparisons(table, given, key, remedies):
        operator = _SPELLINGS.get(written, written)
        place = f"{table.name}, `{key}` for {quoted(heading)}"
        if operator not in OPERATORS:
            raise InputError(f"{place}: {quoted(written)} is not an operator. Use one of {listed(OPERATORS)}.")
        gathered = conditions.setdefault(heading, {}).setdefault(operator, [])
        gathered += values
        if not gathered:
            raise InputError(f"{place}: there is no value. Give at least one value.")
        if operator not in ("=", "!=") and len(gathered) > 1:
            raise InputError(f"{place}: {operator} compares with one value, not with {listed(gathered)}. Keep one.")
    return conditions


def _comparisons(table: Table, given: Conditions, key: str, remedies: Remedies) -> Iterator[tuple[str, str, list[str]]]:
    if isinstance(given, list):
        for text in given:
            yield _parsed(table, text, key)
        return
    for heading, comparisons in given.items():
        _check_no_operator_in(heading, comparisons, table, key, remedies)
        for operator, values in (comparisons or {"=": []}).items():
            yield heading, operator.strip(), values


def _check_no_operator_in(
    heading: str, comparisons: Mapping[str, list[str]], table: Table, key: str, remedies: Remedies
) -> None:
    """Headings are found whatever their punctuation, so `"Urgency!" = "Emergency"` would keep the emergencies."""
    found = _OPERATOR_AT_END.search(clean(heading))
    if not found or _OPERATOR_AT_END.search(table.require(heading).heading):
        return
    column = table.require(heading).heading
    operator = found[0] + "=" if found[0] in ("!", "<", ">") else found[0]
    meant = f"{column}{operator}{'|'.join(comparisons.get('=', []))}"
    raise InputError(
        f"{table.name}: there is no column {quoted(heading)}. "
        f"To compare {quoted(column)} by {operator}, set {remedies.setting(key, meant)}."
    )


def _parsed(table: Table, text: str, key: str) -> tuple[str, str, list[str]]:
    """Cut after the longest heading that the table has, so that `Age>65=Yes` can name the column `Age>65`."""
    matches = (_OPERATOR.match(text, position) for position in range(1, len(text)))
    operators = [found for found in matches if found]
    if not operators:
        raise InputError(
            f"{table.name}, `{key}`: {quoted(text)} is not a condition. "
            f"Write it as COLUMN=VALUE, or with one of {', '.join(OPERATORS[1:])}."
        )
    after_heading = [found for found in operators if _is_heading(table, text[: found.start()])]
    operator = after_heading[-1] if after_heading else operators[0]
    heading = text[: operator.start()].strip()
    return heading, operator[0], [value.strip() for value in text[operator.end() :].split("|")]


def _is_heading(table: Table, text: str) -> bool:
    """Letter case and spaces may differ, but no punctuation."""
    return fold(text).replace(" ", "") in {fold(heading).replace(" ", "") for heading in table.headings}
