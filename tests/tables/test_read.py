"""However a table is saved, it reads the same, or the message names what settles it."""

import csv
import datetime
import io
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pyarrow as pa
import pytest
import xlwt
from hypothesis import given, settings
from hypothesis import strategies as st
from pyarrow import feather, parquet

from slotwright import InputError
from slotwright.problem import limits
from slotwright.tables.cells.numbers import durations
from slotwright.tables.cells.times import times
from slotwright.tables.read import read_table

HEADINGS = ["id", "Case type", "Minutes"]
ROWS = [["007", "Hüfte, links", 95.5], ["008", "Knee", 40], ["009", 'Eye "B"', 1250]]
CLEAN = [list(column) for column in zip(*ROWS, strict=True)]


def read(source, **keys):
    table = read_table(source, HEADINGS, **keys)
    assert not table.overflowing.any()
    ids, types, minutes = map(table.require, HEADINGS)
    return [ids.texts(), types.texts(), durations(minutes).tolist()]


def text_of(rows, separator=",", **keys):
    text = io.StringIO()
    csv.writer(text, delimiter=separator, **keys).writerows(rows)
    return text.getvalue()


def saved(folder, content, name="table.csv"):
    (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
    return folder / name


def workbook(path, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path


@settings(max_examples=2 * settings().max_examples)
@given(
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]),
    separator=st.sampled_from(",;\t|"),
    mark=st.sampled_from(".,"),
    ending=st.sampled_from(["\n", "\r\n", "\r"]),
    quoting=st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
    pad=st.sampled_from(["", " ", "\xa0"]),
    case=st.sampled_from([str, str.upper, str.lower]),
    order=st.permutations(range(3)),
    extras=st.sets(st.sampled_from(["title", "blank rows", "blank columns", "two rows", "total"])),
)
def test_any_mix_of_ordinary_savings_reads_the_same(
    tmp_path, encoding, separator, mark, ending, quoting, pad, case, order, extras
):
    head = [["", "Case", ""], ["id", "type", "Minutes"]] if "two rows" in extras else [HEADINGS]
    head = [["id", "Case", "Minutes"], ["", "type", ""]] if "two rows" in extras and pad else head
    body = [[name, kind, str(minutes).replace(".", mark)] for name, kind, minutes in ROWS]
    body += [["Total", "", "1385"]] * ("total" in extras)
    rows = [[pad + row[at] + pad for at in order] for row in [*([*map(case, row)] for row in head), *body]]
    if "blank rows" in extras:
        rows = [*rows[:-2], [], *rows[-2:], ["", "", ""]]
    if "blank columns" in extras:
        rows = [["", *row, "", ""] for row in rows]
    rows = [["Theatre export, May"], []] * ("title" in extras) + rows
    text = text_of(rows, separator, lineterminator=ending, quoting=quoting)
    assert read(saved(tmp_path, text.encode(encoding))) == CLEAN


def test_every_kind_of_source_reads_the_same(tmp_path):
    columns = dict(zip(HEADINGS, CLEAN, strict=True))
    parquet.write_table(pa.table(columns), tmp_path / "misnamed.csv")
    feather.write_feather(pa.table(columns), tmp_path / "table.arrow")
    book = workbook(tmp_path / "table.xlsx", Cases=[["Export"], [], HEADINGS, *ROWS])
    entries = [dict(zip(HEADINGS, row, strict=True)) for row in ROWS]
    frame = pd.DataFrame(columns).astype({"Case type": "category"}).set_index("id")
    for source in (
        tmp_path / "misnamed.csv",
        tmp_path / "table.arrow",
        book,
        columns,
        entries,
        pa.table(columns),
        frame,
    ):
        assert read(source) == CLEAN


def test_an_ods_file_reads_the_same(tmp_path):
    def cell(value):
        kind = 'string"' if isinstance(value, str) else f'float" office:value="{value}"'
        return f'<table:table-cell office:value-type="{kind}><text:p>{value}</text:p></table:table-cell>'

    rows = "".join(f"<table:table-row>{''.join(map(cell, row))}</table:table-row>" for row in [HEADINGS, *ROWS])
    with zipfile.ZipFile(tmp_path / "table.ods", "w") as file:
        file.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        file.writestr("META-INF/manifest.xml", "<manifest:manifest/>")
        file.writestr("content.xml", f'<office:body><table:table table:name="A">{rows}</table:table></office:body>')
    assert read(tmp_path / "table.ods") == CLEAN


def test_an_xls_file_reads_the_same_and_a_cut_one_is_refused(tmp_path):
    book, path = xlwt.Workbook(), tmp_path / "table.xls"
    sheet = book.add_sheet("Cases")
    for row, cells in enumerate([["Export"], [], HEADINGS, *ROWS]):
        for column, cell in enumerate(cells):
            sheet.write(row, column, cell)
    book.save(path)
    assert read(path) == CLEAN
    whole = path.read_bytes()
    for length in range(8, len(whole) - 512, 256):
        path.write_bytes(whole[:length])
        with pytest.raises(InputError, match=r"table\.xls"):
            read(path)


def test_a_workbooks_own_times_and_durations(tmp_path):
    rows = [
        ["start", "length"],
        [datetime.time(8, 30), datetime.timedelta(minutes=95)],
        ["9:15 PM", datetime.time(1, 5)],
    ]
    table = read_table(workbook(tmp_path / "times.xlsx", Day=rows), ["start", "length"])
    assert times(table.require("start")).tolist() == [510, 1275]
    assert durations(table.require("length")).tolist() == [95, 65]


def test_a_sheet_is_chosen_only_when_there_is_no_doubt(tmp_path):
    one = workbook(tmp_path / "one.xlsx", Notes=[["Read me"], ["first"]], Cases=[HEADINGS, *ROWS])
    assert read(one) == CLEAN
    two = workbook(tmp_path / "two.xlsx", April=[HEADINGS, ROWS[0]], May=[HEADINGS, *ROWS])
    with pytest.raises(InputError, match=r'"April", "May". Name one with `sheet`'):
        read(two)
    assert read(two, sheet="may") == read(two, sheet=2) == CLEAN
    with pytest.raises(InputError, match='Did you mean "April"'):
        read(two, sheet="Apirl")


def test_a_large_file_keeps_its_title_its_totals_and_its_row_numbers(tmp_path):
    body = [[f"{row:06}", "Knee, left", row % 90 + 1] for row in range(60_000)]
    path = saved(tmp_path, text_of([["Export"], HEADINGS, *body[:30_000], [], *body[30_000:], ["Total", "", 9]]))
    assert path.stat().st_size > limits.MEGABYTE
    assert read(path) == [list(column) for column in zip(*body, strict=True)]
    assert read_table(path, HEADINGS).origin.rows[[0, 30_000]].tolist() == [3, 30_004]


def test_a_guessed_code_page_and_a_dropped_total_are_told(tmp_path):
    path = saved(tmp_path, text_of([HEADINGS, *ROWS, ["Total:", "", 3]]).encode("cp1252"))
    encoding, total = read_table(path, HEADINGS).notes
    assert "read as cp1252" in encoding
    assert "row 5 holds totals" in total


def test_a_named_encoding_is_used(tmp_path):
    path = saved(tmp_path, "type\nŁokieć\n".encode("cp1250"))
    assert read_table(path, encoding="cp1250").require("type").texts() == ["Łokieć"]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "holds no table"),
        (b"\x00\x01\x02" * 9 + b"\x03", "not a text file"),
        (b"<html><table>", "HTML, XML, JSON or PDF"),
        (b"PK\x03\x04junk", "not a workbook"),
        (b"PAR1\x15junk", "damaged"),
        (b'id,Case type,Minutes\n1,"Hip,5\n2,Eye,6\n', "row 2: a cell opens a quotation mark"),
        (b"id,Case type,Minutes,minutes\n1,Hip,5,6\n", '2 columns are headed "Minutes"'),
        (b"id,Case type,Minuets\n1,Hip,5\n", 'Did you mean "Minuets"'),
        (b"id;Case type;Minutes\n1;Hip;1,250\n", 'row 2, column "Minutes".*Set `decimal`'),
        (("id,Case type,Minutes\n" + "1,Hüfte,5\n" * 9).encode() + b"2,\xe9,6\n", "line 11: this is not utf-8"),
    ],
)
def test_what_cannot_be_read_is_refused_with_its_cause(tmp_path, content, cause):
    with pytest.raises(InputError, match=cause):
        read(saved(tmp_path, content))


def test_a_file_over_the_limit_is_refused_unread(tmp_path):
    with (tmp_path / "huge.csv").open("wb") as file:
        file.truncate(10**10)
    with pytest.raises(InputError, match="over the limit of 20 MB"):
        read(tmp_path / "huge.csv")


def test_a_workbook_is_measured_unpacked(tmp_path):
    with zipfile.ZipFile(tmp_path / "packed.xlsx", "w", zipfile.ZIP_DEFLATED) as file:
        file.writestr("xl/sharedStrings.xml", b" " * (limits.LIST_FILE + 1))
    with pytest.raises(InputError, match="unpacked, is over the limit"):
        read(tmp_path / "packed.xlsx")


@pytest.mark.parametrize("stated", [b"A1:XFD1000000", b"A1:C4"])
def test_one_stray_cell_far_out_is_refused_whatever_the_sheet_says_of_its_size(tmp_path, stated):
    book = openpyxl.Workbook()
    book.active["A1"] = book.active["XFD1000000"] = "id"
    book.save(tmp_path / "far.xlsx")
    with zipfile.ZipFile(tmp_path / "far.xlsx") as old, zipfile.ZipFile(tmp_path / "new.xlsx", "w") as new:
        for member in old.namelist():
            new.writestr(member, old.read(member).replace(b"A1:XFD1000000", stated))
    with pytest.raises(InputError, match="cells are over the limit"):
        read(tmp_path / "new.xlsx")


PIECES = [
    b"id",
    b"Minutes",
    b",",
    b";",
    b"\t",
    b"\n",
    b"\r",
    b'"',
    b"1",
    b".",
    b":",
    b" ",
    b"\xff\xfe",
    b"\xe9",
    b"sep=",
]


@settings(max_examples=5 * settings().max_examples)
@given(content=st.binary(max_size=60) | st.lists(st.sampled_from(PIECES), max_size=30).map(b"".join))
def test_any_bytes_give_a_table_or_a_message(tmp_path, content):
    try:
        table = read_table(saved(tmp_path, content), HEADINGS)
        assert all(len(durations(column)) == len(table) for column in table.columns)
    except InputError as error:
        assert "table.csv" in str(error)  # noqa: PT017


@settings(max_examples=2 * settings().max_examples)
@given(seed=st.integers(0, 10**6), kind=st.sampled_from(["xlsx", "parquet", "arrow"]))
def test_a_damaged_file_gives_a_table_or_a_message(tmp_path, seed, kind):
    whole = tmp_path / f"whole.{kind}"
    if not whole.exists():
        write = {"xlsx": "to_excel", "parquet": "to_parquet", "arrow": "to_feather"}[kind]
        getattr(pd.DataFrame(ROWS, columns=HEADINGS), write)(whole)
    random, content = np.random.default_rng(seed), np.frombuffer(whole.read_bytes(), np.uint8).copy()
    content[random.integers(8, len(content), 3)] = random.integers(0, 256, 3)
    try:
        assert len({len(column) for column in read(saved(tmp_path, content.tobytes(), "damaged"))}) == 1
    except InputError as error:
        assert "damaged" in str(error)  # noqa: PT017
