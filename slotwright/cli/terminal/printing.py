"""Printing text and tables. Nothing is read as markup, and no control character reaches the terminal."""

import re
import sys
from collections.abc import Mapping, Sequence
from typing import Any

from rich.console import Console
from rich.padding import Padding
from rich.table import Table
from rich.text import Text

from slotwright.api.streams import note
from slotwright.results.sentences import cell, holds_figures

# Control characters but the line feed, and the marks that turn the direction of text.
_CONTROL = re.compile("[\x00-\x09\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")
_PIPED_WIDTH = 120
_TABLE_INDENT = 2


def say(text: str = "", style: str = "") -> None:
    """Print a paragraph, in one of rich's styles."""
    _console().print(Text(_plain(text), style))


def complain(text: str) -> None:
    """Print on standard error, unwrapped, so that a path or a value can be copied."""
    note(_plain(text))


def table(rows: Sequence[Mapping[str, Any]]) -> None:
    """Print a table, if it has rows. The first row's keys are the headings."""
    if not rows:
        return
    shown = Table(box=None, pad_edge=False, header_style="dim")
    for key in rows[0]:
        heading = Text(_plain(key.replace("_", " ")))
        shown.add_column(heading, justify="right" if holds_figures(rows, key) else "left", overflow="fold")
    for row in rows:
        shown.add_row(*(Text(_plain(cell(row[key]))) for key in rows[0]))
    _console().print(Padding.indent(shown, _TABLE_INDENT))


def findings(found: Mapping[str, Mapping[str, Any]]) -> None:
    """Print findings as they stand in JSON. A warning without a table has been said on standard error already."""
    for finding in found.values():
        if finding["warning"] and not finding["rows"]:
            continue
        say()
        say(finding["title"], "bold")
        if finding["text"]:
            say(finding["text"])
        table(finding["rows"])


def _console() -> Console:
    return Console(highlight=False, width=None if sys.stdout.isatty() else _PIPED_WIDTH)


def _plain(text: str) -> str:
    return _CONTROL.sub(" ", text)
