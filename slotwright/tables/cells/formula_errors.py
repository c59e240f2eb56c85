"""Cells in which a spreadsheet's formula gave no value."""

import re

UNCALCULATED = "#UNCALCULATED!"
"""Stands for a formula whose value was never saved."""

RECALCULATE = "Open the file in a spreadsheet program, recalculate it, and save it."

_ERROR = re.compile(r"#[¡¿]?[^\W\d_][\w/]*[!?]|Err:\d{3}|#{3,}")


def spoilt_complaint(text: str) -> str | None:
    """What to say of a cell such as #REF!, in any language. None for any other cell, and for #N/A, which is a blank."""
    if text == UNCALCULATED:
        return f"stands for a formula that has no saved value. {RECALCULATE}"
    if _ERROR.fullmatch(text):
        return "is a spreadsheet's error. Correct the formula, or type the value."
    return None
