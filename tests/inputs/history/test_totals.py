"""Rows of totals are skipped, and procedures that sound like them are not."""

import pytest
from support.histories import followed, kept, read, warnings


def table(text):
    headings, *rows = (line.split(",") for line in text.split(";"))
    return [dict(zip(headings, row, strict=True)) for row in rows]


@pytest.mark.parametrize(
    "text",
    [
        "type,duration;Eye,30;Eye,34;Eye Total,64;Hip,140;Hip,150;Hip Total,290;Grand Total,354",
        "type,duration;Eye Total,64;Eye,30;Eye,34;Hip Total,290;Hip,140;Hip,150",
        "type,duration;Eye,30;Eye,34;Sub-total:,64;Hip,140;Hip,150;Zwischensumme,290",
        "type,duration;Eye,30;Eye,34;Eye Average,32;Hip,140;Hip,150;Total for Hip,290",
        "type,duration;Eye,30;Eye,34;Average,32;Hip,140;Hip,150;Average,145",
        "type,duration;Eye,30;Eye,34;Week 1 total,64;Hip,140;Hip,150;Week 2 total,290",
        "Date,duration;2025-03-03,30;2025-03-03,34;Total,64;2025-03-04,140;2025-03-04,150;Total,290",
        "Date,duration;2025-03-03,30;2025-03-03,34;,64;2025-03-04,140;2025-03-04,150;,290",
        "Who,type,duration;Ng,Eye,30;Li,Eye,34;Subtotal,Eye,64;Ng,Hip,140;Li,Hip,150;Subtotal,Hip,290",
        "Team,Case,duration;A,c1,30;,c2,34;A Total,,64;B,c3,140;,c4,150;B Total,,290",
        "Site,type,duration;North,Eye,30;North,Eye,34;North,Eye Total,64;North,Hip,140;North,Hip,150",
    ],
)
def test_totals_are_skipped_and_counted(text):
    loaded = read(table(text))
    assert kept(loaded) == [30, 34, 140, 150]
    assert "with a total" in warnings(loaded)["history"]


@pytest.mark.parametrize(
    "rows",
    [
        table("type,duration;Eye,30;Total hip replacement,140;Subtotal gastrectomy,200;Hip replacement,90"),
        table("type,duration;Hip,90;Hip Total,140;Hip Total,150;Eye,30"),
        table("type,duration;Eye,30;Knee,80;Arthroplasty Hip Total,140;Eye,34"),
        table("type,Extent,duration;Thyroid,Partial,60;Thyroid,Total,120;Stomach,Subtotal,190;Stomach,Total,240"),
        table("Who,type,duration;Ng,Eye,30;Li,Eye,34;Ng,Total laryngectomy,64;Li,Eye,31"),
        table("type,duration;Easy,30;Hard,90;Average,45;Hard,80"),
        table("Extent,duration;Partial,60;Total,120;Total,135;Partial,70"),
        {"type": ["Knee", "Knee", "Knee, total", "Eye"], "duration": [50, 60, 110, 30]},
    ],
)
def test_procedures_that_sound_like_totals_are_kept(rows):
    assert len(read(rows).history) == 4


def test_a_total_amid_a_long_file_is_found():
    rows = [{"Who": "Ng", "duration": 30}] * 4000
    assert len(read([*rows, {"Who": "Ng total", "duration": 120_000}, *rows]).history) == 8000


def test_a_label_that_nothing_proves_is_kept_with_a_remedy():
    rows = table("Site,type,duration;North,Eye,30;North,Eye,34;North,Eye Average,32;North,Hip,140")
    assert kept(read(rows)) == [30, 32, 34, 140]
    assert kept(read(rows, **followed(warnings(read(rows))["totals"]))) == [30, 34, 140]
