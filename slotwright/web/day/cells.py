"""Writing into our columns of the user's table of appointments."""

from collections.abc import Mapping

from slotwright.tables.words import heading_key
from slotwright.web.work.workspace import Draft


def write_cells(draft: Draft, cells: Mapping[int, Mapping[str, str]], rows: list[dict[str, str]] | None = None) -> None:
    """Set cells by case and by our own heading: in `rows` if they are given, or else in the table's own.

    A column that the table lacks is added. If one of the user's own has that heading, as a "Shift" may, ours gets
    another, which the problem file names.
    """
    listing = draft.listing("appointments")
    rows = draft.rows("appointments") if rows is None else rows
    taken = {heading_key(heading) for heading in listing.headings} - {"id"}
    names = {name for own in cells.values() for name in own}
    renamed = {name: f"slotwright {name}" for name in names - listing.ours.keys() if heading_key(name) in taken}
    headings = listing.ours | renamed
    for case, own in cells.items():
        rows[case] |= {headings.get(name, name): text for name, text in own.items()}
    draft.set_rows("appointments", rows)
    for name, heading in sorted(renamed.items()):
        draft.set(f"appointments.columns.{name}", heading)
