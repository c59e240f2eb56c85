"""What a worksheet shows beyond its values is read as a person would, or said."""

import zipfile

import openpyxl
import pytest
import xlsxwriter
import xlwt
from openpyxl.styles import Font

from slotwright import InputError, Problem
from slotwright.tables.read import read_table

ROWS = [["id", "group", "mean", "sd"], ["A", "Lee", 30, 5], ["B", None, 40, 5], ["C", None, 50, 5]]
SERVERS = [{"closes": 480}]


def xlsx(folder, edit, rows=ROWS):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    edit(book.active)
    book.save(folder / "list.xlsx")
    return folder / "list.xlsx"


def ods(folder, rows):
    spaces = {name: f"urn:oasis:names:tc:opendocument:xmlns:{name}:1.0" for name in ("office", "table", "text")}
    spaces["calcext"] = "urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0"
    declared = " ".join(f'xmlns:{name}="{space}"' for name, space in spaces.items())
    with zipfile.ZipFile(folder / "list.ods", "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest/>")
        archive.writestr(
            "content.xml",
            f'<office:document-content {declared}><office:body><office:spreadsheet><table:table table:name="S">{rows}'
            "</table:table></office:spreadsheet></office:body></office:document-content>",
        )
    return folder / "list.ods"


def cell(text, attributes=""):
    return f'<table:table-cell office:value-type="string" {attributes}><text:p>{text}</text:p></table:table-cell>'


def read(path):
    table = read_table(path, ROWS[0])
    return {column.heading: column.texts() for column in table.columns}, " ".join(table.notes)


@pytest.mark.parametrize(("down", "right"), [(0, 0), (2, 3)])
def test_a_cell_merged_downwards_counts_for_each_row_in_xlsx(tmp_path, down, right):
    rows = [[]] * down + [[None] * right + row for row in ROWS]
    merged = {"start_row": down + 2, "end_row": down + 3, "start_column": right + 2, "end_column": right + 2}
    columns, notes = read(xlsx(tmp_path, lambda sheet: sheet.merge_cells(**merged), rows))
    assert columns["group"] == ["Lee", "Lee", ""]
    assert ("E4:E5" if down else "B2:B3") in notes


def test_merged_hidden_and_spoilt_cells_in_xls(tmp_path):
    book = xlwt.Workbook()
    book.add_sheet("Empty")
    sheet = book.add_sheet("S")
    for row, name in enumerate(["id", "A", "B", "C"]):
        sheet.write(row, 0, name)
    sheet.write(0, 1, "group")
    sheet.write_merge(1, 2, 1, 1, "Lee")
    sheet.row(3).set_cell_error(1, "#REF!")
    sheet.row(2).hidden = True
    sheet.col(1).hidden = True
    book.save(tmp_path / "list.xls")
    columns, notes = read(tmp_path / "list.xls")
    assert columns["group"] == ["Lee", "Lee", "#REF!"]
    assert "filtered out were read like the others: row 3." in notes
    assert 'hidden columns were read like the others: "group"' in notes


def test_merged_hidden_and_spoilt_cells_in_ods(tmp_path):
    error = cell("#REF!", 'table:formula="of:=#REF!" calcext:value-type="error"')
    merged = cell("Lee", 'table:number-rows-spanned="2"')
    rows = (
        '<table:table-row table:number-rows-repeated="2"><table:table-cell/></table:table-row>'
        f"<table:table-row>{cell('id')}{cell('group')}</table:table-row>"
        f"<table:table-row>{cell('A')}{merged}</table:table-row>"
        f'<table:table-row table:visibility="filter">{cell("B")}<table:covered-table-cell/></table:table-row>'
        f"<table:table-row>{cell('C')}{error}</table:table-row>"
    )
    columns, notes = read(ods(tmp_path, rows))
    assert columns["group"] == ["Lee", "Lee", "#REF!"]
    assert "filtered out were read like the others: row 5." in notes


def test_a_time_past_midnight_in_ods(tmp_path):
    late = '<table:table-cell office:value-type="time" office:time-value="PT26H30M00S"/>'
    path = ods(
        tmp_path, f"<table:table-row>{cell('closes')}</table:table-row><table:table-row>{late}</table:table-row>"
    )
    assert Problem(model="rooms", appointments=[{"mean": 9, "sd": 1}], servers=path).day.servers.closes == [1590]


def test_an_entry_two_rows_high_is_one_entry(tmp_path):
    def merge(sheet):
        for letter in "ABCD":
            sheet.merge_cells(f"{letter}2:{letter}3")

    assert read(xlsx(tmp_path, merge))[0]["id"] == ["A", "C"]


def test_text_merged_across_the_table_is_no_entry(tmp_path):
    columns, notes = read(xlsx(tmp_path, lambda sheet: sheet.merge_cells("A3:D3")))
    assert columns["id"] == ["A", "C"]
    assert "left out: row 3" in notes


@pytest.mark.parametrize(
    ("edit", "words"),
    [
        (lambda sheet: sheet.merge_cells("C2:D2"), "C2:D2 were read for their first column only"),
        (lambda sheet: setattr(sheet.row_dimensions[3], "hidden", True), "out were read like the others: row 3."),
        (lambda sheet: setattr(sheet.column_dimensions["B"], "hidden", True), 'like the others: "group"'),
        (lambda sheet: setattr(sheet["A4"], "font", Font(strike=True)), "struck text were read like the others: row 4"),
        (lambda sheet: setattr(sheet.parent.create_sheet("Old"), "sheet_state", "hidden"), 'not read: "Old"'),
    ],
)
def test_what_is_not_plain_to_see_is_said(tmp_path, edit, words):
    columns, notes = read(xlsx(tmp_path, edit))
    assert columns["id"] == ["A", "B", "C"]
    assert words in notes


def test_a_plain_sheet_has_no_notes(tmp_path):
    assert read(xlsx(tmp_path, lambda sheet: None))[1] == ""


@pytest.mark.parametrize(("value", "words"), [("#DIV/0!", "a spreadsheet's error"), ("=A1", "no saved value")])
@pytest.mark.parametrize("heading", ["earliest", "type"])
def test_a_formula_that_gave_no_value_is_no_blank(tmp_path, heading, value, words):
    path = xlsx(tmp_path, lambda sheet: None, [["mean", "sd", heading], [30, 5, value]])
    with pytest.raises(InputError, match=f'row 2, column "{heading}".*{words}'):
        Problem(model="rooms", appointments=path, servers=SERVERS)


@pytest.mark.parametrize(("saved", "text"), [(0, "#UNCALCULATED!"), (60, "60")])
def test_the_zero_that_is_saved_for_a_formula_is_no_value(tmp_path, saved, text):
    with xlsxwriter.Workbook(tmp_path / "list.xlsx") as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, ["id", "mean"])
        sheet.write(1, 0, "A")
        sheet.write_formula(1, 1, "=2*30", None, saved)
    assert read(tmp_path / "list.xlsx")[0]["mean"] == [text]
