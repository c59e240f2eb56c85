"""From the problem file's text to checked settings."""

import re
import tomllib
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, TypeVar

from pydantic import ValidationError

from slotwright.inputs.settings.keys import FORMAT, SECTIONS, AppointmentListing, Listing, Settings
from slotwright.inputs.settings.sections import Section
from slotwright.masters.registry import MODELS
from slotwright.problem import limits
from slotwright.problem.errors import InputError
from slotwright.tables.faults import Faults
from slotwright.tables.formats.files import as_utf8, name_of, read_bytes
from slotwright.tables.words import CLOSE_MATCH, nearest, printable, quoted, suggestion

S = TypeVar("S", bound=Section)
Location = tuple[str | int, ...]

_LISTINGS = {
    "appointments": AppointmentListing,
    "servers": Listing,
    "assignment": Listing,
    "pairs": Listing,
    "booked": Listing,
}
_SLIPS = (  # what is often typed that TOML does not take, and the remedy
    (r"[“”‘’]", 'Use straight quotation marks (").'),
    (r'"[^"]*\\', "Write a path with / in place of \\, or in single quotes."),
    (r"=\s*\d+,\d", "Write numbers with a decimal point, as 0.1."),
    (r"=\s*\d\d?:\d\d\s*(#|,|}|$)", 'Put a time in quotes, as "08:30".'),
    (r"=\s*(True|False|TRUE|FALSE)\b", "Write true and false in lower case."),
    (r"=\s*[^\s\"'\[{\d]|=\s*\d+\s*%", "Put text in quotes."),
)


def read_document(path: Path) -> tuple[dict[str, Any], list[str]]:
    """The file's keys, and notes on how it was read."""
    name = name_of(path)
    if path.suffix.lower() in (".csv", ".tsv", ".xlsx", ".xls", ".ods", ".parquet", ".json"):
        raise InputError(f"{name}: this is not a problem file. Give a .toml file: `slotwright example` writes one.")
    data, notes = as_utf8(name, read_bytes(path, limits.PROBLEM_FILE))
    lines = data.decode().split("\n")
    if notes:
        notes = [f"{name} is not in UTF-8, so its accented letters may have been misread. Save it as UTF-8."]
    try:
        return tomllib.loads("\n".join(map(_plain_spaces, lines))), notes
    except (ValueError, RecursionError) as error:
        raise InputError(_syntax_fault(name, lines, str(error))) from None


def _syntax_fault(name: str, lines: Sequence[str], message: str) -> str:
    """From the TOML parser's message to one that shows the line, with a remedy."""
    found = re.fullmatch(r"(.*) \(at line (\d+), column \d+\)", message, re.DOTALL)
    if not found:
        return f"{name}: this is not valid TOML: {printable(message[:100])}."
    cause, number = found.groups()
    if re.search("overwrite|twice", cause):
        cause = "the key or section is given twice"
    line = lines[int(number) - 1].strip()
    remedy = next((remedy for slip, remedy in _SLIPS if re.search(slip, line)), "Correct the line.")
    return f"{name}, line {number}: {quoted(line)} is not valid TOML ({printable(cause.lower())}). {remedy}"


def _plain_spaces(line: str) -> str:
    """Text pasted from a web page or a document has non-breaking spaces, which TOML takes only within quotes."""
    return re.sub("(\"[^\"]*\"|'[^']*')|[\xa0\u202f\u200b]", lambda found: found[1] or " ", line)


def overridden(document: Mapping[str, Any], overrides: Mapping[str, object]) -> dict[str, Any]:
    """With each dotted key, such as `risk.limit` or `bounds.1.at_most`, set."""
    for key, value in overrides.items():
        document = _with(document, key.strip().split("."), value, key)
    return dict(document)


def _with(node: Any, path: Sequence[str], value: object, key: str, parent: str = "") -> Any:
    """A copy of `node`, which stands under the key `parent`, with the value at the end of the path."""
    if not path:
        return value
    first, *rest = path
    if isinstance(node, list):
        if first not in map(str, range(1, len(node) + 1)):
            raise InputError(f"{quoted(key)} cannot be set: after {parent}, give an entry's number, 1 to {len(node)}.")
        entries = list(node)
        index = int(first) - 1
        entries[index] = _with(entries[index], rest, value, key, first)
        return entries
    if isinstance(node, str) and parent in (*_LISTINGS, "history", "scenarios"):
        node = {"file": node}
    if not isinstance(node, Mapping | None):
        raise InputError(f"{quoted(key)} cannot be set: {quoted(parent)} is a value, and has no keys of its own.")
    node = node or {}
    return {**node, first: _with(node.get(first), rest, value, key, first)}


def checked_settings(name: str, document: Mapping[str, Any], faults: Faults) -> Settings:
    """The settings of a whole problem file. Faulty keys are treated as in `validated`."""
    version = document.get("format")
    if isinstance(version, int) and version > FORMAT:
        raise InputError(
            f'{name}, key "format": this version reads format {FORMAT}, not {version}. Upgrade Slotwright.'
        )
    for key in ("bounds", "capacities"):
        if isinstance(document.get(key), Mapping):
            document = {**document, key: [document[key]]}
    return validated(Settings, name, document, faults)


def validated(section: type[S], name: str, document: Mapping[str, Any], faults: Faults) -> S:
    """Each faulty key adds a fault and is left out, so that the rest of the input can still be checked."""
    try:
        return section.model_validate(document)
    except ValidationError as error:
        by_key: dict[Location, list[Any]] = {}
        for detail in error.errors():
            by_key.setdefault(_location(document, detail), []).append(detail)
    for location, errors in by_key.items():
        faults.add(f"{name}, key {quoted(_dotted(location))}: {_complaint(section, location, errors)}")
        document = _without(document, location)
    try:
        return section.model_validate(document)
    except ValidationError:
        faults.raise_any()
        raise


def _location(document: Any, error: Any) -> Location:
    """The keys and entries that lead to an error. Pydantic's own location also names the members of unions."""
    location: list[str | int] = []
    for step in error["loc"]:
        if isinstance(document, Mapping) and (step in document or error["type"] == "missing"):
            document = document.get(step)
        elif isinstance(document, list) and isinstance(step, int) and isinstance(document[step], Mapping):
            document = document[step]
        else:
            break
        location.append(step)
    return tuple(location)


def _dotted(location: Location) -> str:
    return ".".join(str(step + 1 if isinstance(step, int) else step) for step in location)


def _without(node: Any, location: Location) -> Any:
    """A copy without the key at the location. An entry of a list is emptied, so that the others keep their numbers."""
    if not location:
        return {}
    first = location[0]
    rest = location[1:]
    if isinstance(node, list):
        return [_without(entry, rest) if index == first else entry for index, entry in enumerate(node)]
    copy = dict(node.items())
    if rest and first in copy:
        copy[first] = _without(copy[first], rest)
    else:
        copy.pop(first, None)
    return copy


def _complaint(section: type[Section], location: Location, errors: Sequence[Any]) -> str:
    """Pydantic's errors about one key, in plain words. Of a union's, that of the member which fits the type counts."""
    about_value = [error for error in errors if not error["type"].endswith(("_type", "_parsing"))]
    error = (about_value or errors)[0]
    kind = error["type"]
    value = error["input"]
    if kind == "missing":
        *others, last = map(quoted, MODELS)
        return f"it is missing. Begin the file with model = {', '.join(others)} or {last}."
    if kind == "extra_forbidden":
        return f"there is no such key. {_where_it_belongs(section, location)}"
    shown = quoted(value) if not isinstance(value, int | float) else str(value).lower()[:30]
    if location[-1:] == ("max_consecutive_no_shows",):
        return f'{shown} should be a whole number from 0, or "auto".'
    if kind == "literal_error":
        choices = re.findall(r"'([^']*)'", error["ctx"]["expected"])
        return f"{shown} is not a choice here. {suggestion(str(value), choices)}"
    if kind in ("model_type", "dict_type"):
        return f"{shown} should be a section of keys, such as [{_dotted(location)}] or {{ key = value }}."
    if kind.startswith(("float_", "value_error")):
        return f"{shown} should be a number, such as 0.1."
    if kind in ("less_than", "less_than_equal") and list(error["ctx"].values()) == [1]:
        bound = "below 1" if kind == "less_than" else "at most 1"
        return f"{shown} should be {bound}. Write a share, as 0.1 for 10%."
    wording = re.sub(r"^(Input|List|Value) |, unable to .*|, got .*| after validation.*", "", error["msg"])
    return f"{shown} {wording.replace('valid integer', 'whole number').replace('a valid boolean', 'true or false')}."


def _where_it_belongs(section: type[Section], location: Location) -> str:
    key = str(location[-1])
    if len(location) > 1:
        section = _LISTINGS.get(str(location[-2])) or SECTIONS[str(location[0])]
    known = list(section.model_fields)
    if nearest(key, known, CLOSE_MATCH) is None:
        if key in Settings.model_fields:
            return "It belongs at the top of the file, above the first section."
        homes = [f"[{name}]" for name, other in SECTIONS.items() if key in other.model_fields]
        if homes:
            return f"It belongs under {' or '.join(homes[:2])}."
    return suggestion(key, known, "keys here")
