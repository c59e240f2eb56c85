"""The records of one sheet of an xls file, for what calamine does not tell: errors, and hidden rows and columns.

An xls file is a compound file ([MS-CFB]) whose stream "Workbook" is a run of records ([MS-XLS]).
"""

import struct
from collections.abc import Iterator, Sequence

_BEGIN = 0x0809
_END = 0x000A
_SHEET = 0x0085
_ENTRY_BYTES = 128
_MINI_SECTOR_BYTES = 64
_MINI_STREAM_BYTES = 4096  # a shorter stream is kept in mini sectors


def sheet_records(data: bytes, number: int) -> Iterator[tuple[int, bytes]]:
    """The kind and content of each record of a sheet, counted from 0. Damage raises struct.error or LookupError."""
    stream = _workbook_stream(data)
    starts = [struct.unpack_from("<I", content)[0] for kind, content in _records(stream, 0) if kind == _SHEET]
    return _records(stream, starts[number])


def _records(stream: bytes, offset: int) -> Iterator[tuple[int, bytes]]:
    """Up to the end of the part that begins here. A chart is a part within a part."""
    depth = 0
    while offset < len(stream):
        kind, size = struct.unpack_from("<HH", stream, offset)
        depth += (kind == _BEGIN) - (kind == _END)
        if depth == 0:
            return
        yield kind, stream[offset + 4 : offset + 4 + size]
        offset += 4 + size


def _workbook_stream(data: bytes) -> bytes:
    """The offsets are those of the compound file's header and of its directory entries in [MS-CFB]."""
    sector_bytes = 1 << min(struct.unpack_from("<H", data, 30)[0], 12)
    sectors = _cut(data, sector_bytes)[1:]
    links = _numbers(b"".join(sectors[index] for index in _link_sectors(data, sectors)))
    directory_start, mini_links_start = struct.unpack_from("<I8xI", data, 48)
    entries = _cut(_chain(sectors, links, directory_start), _ENTRY_BYTES)
    names = {entry[:64].decode("utf-16-le", "replace").partition("\0")[0].lower(): entry for entry in reversed(entries)}
    start, size = struct.unpack_from("<II", names.get("workbook") or names["book"], 116)
    if size >= _MINI_STREAM_BYTES:
        return _chain(sectors, links, start)[:size]
    (root_start,) = struct.unpack_from("<I", entries[0], 116)
    mini_sectors = _cut(_chain(sectors, links, root_start), _MINI_SECTOR_BYTES)
    return _chain(mini_sectors, _numbers(_chain(sectors, links, mini_links_start)), start)[:size]


def _link_sectors(data: bytes, sectors: Sequence[bytes]) -> list[int]:
    """Those that say which sector follows which. The header lists the first 109, and a chain of sectors the rest."""
    listed = list(_numbers(data[76:512]))
    (following,) = struct.unpack_from("<I", data, 68)
    while following < len(sectors) and len(listed) < len(sectors):
        *more, following = _numbers(sectors[following])
        listed += more
    return [index for index in listed if index < len(sectors)]


def _chain(sectors: Sequence[bytes], links: Sequence[int], index: int) -> bytes:
    parts: list[bytes] = []
    while index < len(sectors) and len(parts) < len(sectors):  # the second test ends a damaged chain that loops
        parts.append(sectors[index])
        index = links[index]
    return b"".join(parts)


def _cut(data: bytes, size: int) -> list[bytes]:
    return [data[index : index + size] for index in range(0, len(data), size)]


def _numbers(data: bytes) -> tuple[int, ...]:
    return struct.unpack_from(f"<{len(data) // 4}I", data)
