"""The forecasts of `fit`, as a CSV file and as a workbook."""

import csv
import io
from collections.abc import Mapping, Sequence
from typing import Any

from slotwright.results.files.schedule_csv import as_text, own_columns

Forecasts = Sequence[Mapping[str, Any]]
"""A fit's `forecasts`."""

NAMES = ("forecasts.csv", "forecasts.xlsx")
_MOST_LETTERS = 32_767  # in a workbook's cell


def forecast_files(forecasts: Forecasts) -> dict[str, str | bytes]:
    """Both files by name: a row for each case, with the user's own columns last."""
    columns: dict[str, list[Any]] = {key: [row[key] for row in forecasts] for key in forecasts[0] if key != "extra"}
    columns |= own_columns(forecasts, list(columns))
    rows = [list(columns), *zip(*columns.values(), strict=True)]
    return dict(zip(NAMES, (_to_csv(rows), _to_xlsx(rows)), strict=True))


def _to_csv(rows: Sequence[Sequence[Any]]) -> str:
    text = io.StringIO()
    csv.writer(text).writerows([as_text(cell) if isinstance(cell, str) else cell for cell in row] for row in rows)
    return "\ufeff" + text.getvalue()  # without the mark, Excel does not read UTF-8


def _to_xlsx(rows: Sequence[Sequence[Any]]) -> bytes:
    import xlsxwriter

    file = io.BytesIO()
    with xlsxwriter.Workbook(file, {"in_memory": True}) as book:
        sheet = book.add_worksheet("Forecasts")
        sheet.freeze_panes(1, 1)
        sheet.set_row(0, None, book.add_format({"bold": True}))
        for number, row in enumerate(rows):
            for place, cell in enumerate(row):
                if isinstance(cell, str):
                    sheet.write_string(number, place, cell[:_MOST_LETTERS])
                elif cell is not None:
                    sheet.write_number(number, place, cell)
        sheet.autofit()
    return file.getvalue()
