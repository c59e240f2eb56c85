"""The bookings for a spreadsheet. Both files can be read back, by `evaluate` and as next week's `booked`."""

import csv
import io
from collections.abc import Sequence

from slotwright.problem.clock import time_of_day
from slotwright.results.files.schedule_csv import Slots, as_text, own_columns
from slotwright.results.files.schedule_workbook import Column, write_sheet
from slotwright.results.sentences import Data


def schedule_files(result: Data) -> dict[str, str | bytes]:
    """By the file's name."""
    bookings = _bookings(result)
    return {"schedule.csv": _to_csv(bookings), "schedule.xlsx": _to_xlsx(result, bookings)}


def _bookings(result: Data) -> list[Column]:
    slots = result["schedule"]
    columns = [
        _text(slots, "id", bold=True),
        _text(slots, "server"),
        _text(slots, "date"),
        Column("position", "whole", [slot["position"] for slot in slots]),
        Column("start", "time", [slot["start"] for slot in slots], bold=True),
        *_of_patients(slots),
    ]
    columns += _own(slots, columns)
    by_id = {server["id"]: server for server in result["servers"]}
    of_session = _own([by_id[slot["server"]] for slot in slots], [])
    headings = {column.heading.casefold() for column in columns}
    return columns + [column for column in of_session if column.heading.casefold() not in headings]


def _waiting(rows: Slots) -> list[Column]:
    columns = [_text(rows, "id", bold=True), *_of_patients(rows), _text(rows, "reason")]
    return columns + _own(rows, columns)


def _sessions(rows: Slots) -> list[Column]:
    columns = [
        Column("session", "text", [row["id"] for row in rows], bold=True),
        _text(rows, "date"),
        *(Column(key, "time", [row[key] for row in rows]) for key in ("opens", "closes")),
        Column("patients", "whole", [row["patients"] for row in rows]),
        Column("hours used %", "whole", [round(100 * row["utilisation"], 1) for row in rows]),
        Column("risk %", "whole", [round(100 * row["risk"], 1) for row in rows]),
        Column("overtime minutes", "whole", [round(row["overtime"], 1) for row in rows]),
    ]
    return columns + _own(rows, columns)


def _of_patients(rows: Slots) -> list[Column]:
    return [
        _text(rows, "type"),
        _text(rows, "priority"),
        Column("mean minutes", "whole", [round(row["minutes"]) for row in rows]),
        _text(rows, "due"),
        Column("days late", "whole", [row["days_late"] for row in rows]),
    ]


def _text(rows: Slots, key: str, bold: bool = False) -> Column:
    return Column(key, "text", [row[key] or "" for row in rows], bold)


def _own(rows: Slots, ours: Sequence[Column]) -> list[Column]:
    own = own_columns(rows, [column.heading for column in ours])
    return [Column(heading, "text", cells) for heading, cells in own.items()]


def _to_csv(columns: Sequence[Column]) -> str:
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(as_text(column.heading) for column in columns)
    cells = [map(time_of_day if column.style == "time" else str, column.cells) for column in columns]
    writer.writerows(map(as_text, row) for row in zip(*cells, strict=True))
    return "\ufeff" + text.getvalue()  # without the mark, Excel does not read UTF-8


def _to_xlsx(result: Data, bookings: Sequence[Column]) -> bytes:
    import xlsxwriter

    file = io.BytesIO()
    with xlsxwriter.Workbook(file, {"in_memory": True}) as book:
        write_sheet(book, "Bookings", bookings, [slot["server"] for slot in result["schedule"]])
        write_sheet(book, "Waiting", _waiting(result["unbooked"]), [""] * len(result["unbooked"]))
        write_sheet(book, "Sessions", _sessions(result["servers"]), [""] * len(result["servers"]))
    return file.getvalue()
