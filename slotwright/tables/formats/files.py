"""Opening users' files, and decoding their text."""

import codecs
import re
import stat
from pathlib import Path

from slotwright.problem.errors import InputError
from slotwright.problem.limits import MEGABYTE
from slotwright.tables.words import CLOSE_MATCH, nearest, printable, quoted

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_CODE_PAGES = ["cp1250", "cp1251", "cp1253", "cp1254", "cp1255", "cp1256", "cp932", "cp949", "gb18030", "big5"]


_UTF16_SAMPLE = 2_000  # bytes in which the zeros of UTF-16 are counted
_UTF8_SAMPLE = 2 * MEGABYTE  # in which UTF-8 with a stray byte is told from a code page
_CODE_PAGE_SAMPLE = 200_000  # bytes of the lines that are not ASCII
_NOT_WESTERN = re.compile(rb"[\x81\x8d\x8f\x90\x9d]|[\x80-\x9f\xa1-\xff]{4}")  # not in cp1252, or four accents in a row


def name_of(path: Path) -> str:
    """The path as messages give it: from the working folder, if it lies below it."""
    here = Path.cwd()
    return printable(str(path.relative_to(here) if path.is_relative_to(here) and path != here else path))


def read_bytes(path: Path, most: int) -> bytes:
    """The content of a file of at most `most` bytes. Whatever keeps it from being read is an InputError."""
    name = name_of(path)
    try:
        status = path.stat()
        if stat.S_ISDIR(status.st_mode):
            raise InputError(f"{name}: this is a folder. Name a file in it.")
        check_bytes(name, status.st_size, most)
        with path.open("rb") as file:
            data = file.read() if stat.S_ISREG(status.st_mode) else file.read(most + 1)
    except FileNotFoundError:
        raise InputError(f"{name}: there is no such file. {_similar_file(path)}") from None
    except OSError as error:
        raise InputError(f"{name}: cannot be read ({error.strerror}). Check the path and its permissions.") from None
    except ValueError:
        raise InputError(f"{name}: this cannot be the name of a file. Check the path.") from None
    check_bytes(name, len(data), most)
    return data


def check_bytes(name: str, size: int, most: int, state: str = "") -> None:
    """Refuse a size over `most` bytes. `state` follows the size in the message."""
    if size > most:
        raise InputError(
            f"{name}: {size / MEGABYTE:,.1f} MB{state} is over the limit of {most // MEGABYTE} MB for this file. "
            "Remove the rows, columns or sheets that are not needed."
        )


def _similar_file(path: Path) -> str:
    try:
        close = nearest(path.name, [sibling.name for sibling in path.parent.iterdir()], CLOSE_MATCH)
    except OSError:
        close = None
    return f"Did you mean {quoted(close)}?" if close else "Check the path."


def as_utf8(name: str, data: bytes, encoding: str | None = None) -> tuple[bytes, list[str]]:
    """The text in UTF-8 with plain line ends, and a note if its encoding had to be guessed."""
    marked = next((known for mark, known in _MARKS if data.startswith(mark)), None)
    encoding = marked or encoding or _unmarked_unicode(data)
    notes = []
    if encoding is None:
        encoding, example = _code_page(name, data)
        notes.append(
            f"{name} is not in UTF-8, and was read as {encoding}, which gives {quoted(example)}. "
            'If that is wrong, set its `encoding`, or save it as "CSV UTF-8".'
        )
    if encoding != "ascii" or not data.isascii():
        data = _decoded(name, data, encoding).lstrip("\ufeff").encode(errors="replace")
    data = data.rstrip(b"\0\x1a")
    if b"\0" in data:
        raise InputError(f"{name}: this is not a text file. Save it as CSV, xlsx or Parquet.")
    if b"\r" in data:
        data = data.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    return data, notes


def _decoded(name: str, data: bytes, encoding: str) -> str:
    try:
        return data.decode(encoding)
    except UnicodeError as error:
        line = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
        raise InputError(
            f'{name}, line {line}: this is not {encoding} text. Set its `encoding`, or save it as "CSV UTF-8".'
        ) from None
    except (LookupError, ValueError):
        raise InputError(f'{name}: the `encoding` {quoted(encoding)} is not known. Try "utf-8" or "cp1252".') from None


def _unmarked_unicode(data: bytes) -> str | None:
    """The encoding of Unicode text that has no byte order mark. In UTF-16, every other byte of Latin text is 0."""
    start = data[:_UTF16_SAMPLE]
    even = start[::2].count(0)
    odd = start[1::2].count(0)
    if max(even, odd) > len(start) / 8 and min(even, odd) < max(even, odd) / 4:
        return "utf-16-le" if odd > even else "utf-16-be"
    if data.isascii():
        return "ascii"
    try:
        data.decode()
    except UnicodeDecodeError:
        # Text in a code page seldom passes for UTF-8. This is UTF-8 with a stray byte, which decoding will name.
        letters = re.findall("[^\0-\x7f]", data[:_UTF8_SAMPLE].decode(errors="replace"))
        return "utf-8" if 4 * letters.count("\ufffd") < len(letters) else None
    return "utf-8"


def _code_page(name: str, data: bytes) -> tuple[str, str]:
    """Nothing in a file names its code page. Accents among plain letters suggest the Western one."""
    if b"\0" in data.rstrip(b"\0"):
        raise InputError(f"{name}: this is not a text file. Save it as CSV, xlsx or Parquet.")
    lines = b"\n".join(line for line in data.splitlines() if not line.isascii())
    cells = {cell for cell in re.split(rb"[,;\t\r\n\"]", lines[:_CODE_PAGE_SAMPLE]) if not cell.isascii()}
    sample = b"\n".join(sorted(cells, key=lambda cell: (-len(cell), cell)))
    encoding: str | None = "cp1252"
    if _NOT_WESTERN.search(sample):
        from charset_normalizer import from_bytes

        best = from_bytes(sample, cp_isolation=["cp1252", *_CODE_PAGES]).best()
        encoding = best.encoding if best else None
    if encoding is None:
        raise InputError(f'{name}: its encoding cannot be told. Set its `encoding`, or save it as "CSV UTF-8".')
    return encoding, sample.split(b"\n")[0].decode(encoding, "replace")
