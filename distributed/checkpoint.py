"""A checkpoint on disk: named arrays and a few facts, replaced whole or not at all.

Format 1 is a NumPy `.npz` archive, read without pickle. Its entry `header` is JSON text in UTF-8 bytes: `format`,
`facts`, and `arrays`, the names of the entries `0`, `1`, and so on. The archive has a checksum for each entry.
"""

import contextlib
import json
import os
import uuid
import zipfile
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

FORMAT = 1
NAME = "checkpoint.npz"
_UNFINISHED = ".checkpoint-*.part"


@dataclass(frozen=True)
class Checkpoint:
    """What is saved.

    Attributes:
        facts: Plain JSON, which says what the arrays belong to.
        arrays: By name. None may hold Python objects.
    """

    facts: Mapping[str, Any]
    arrays: Mapping[str, NDArray[Any]]


class UnreadableError(Exception):
    """Its text completes the sentence "The checkpoint ..."."""


def write(folder: Path, checkpoint: Checkpoint) -> None:
    """Write a new file beside the old one, and put it in its place only once it is whole on the disk."""
    header = json.dumps({"format": FORMAT, "facts": checkpoint.facts, "arrays": list(checkpoint.arrays)})
    entries = {"header": np.frombuffer(header.encode(), np.uint8)}
    entries |= {str(index): np.asarray(array) for index, array in enumerate(checkpoint.arrays.values())}
    folder.mkdir(parents=True, exist_ok=True)
    unfinished = folder / _UNFINISHED.replace("*", uuid.uuid4().hex)
    try:
        with unfinished.open("xb") as file:
            with zipfile.ZipFile(file, "w") as archive:
                for name, array in entries.items():
                    _write_entry(archive, name, array)
            file.flush()
            os.fsync(file.fileno())
        unfinished.replace(folder / NAME)
    finally:
        unfinished.unlink(missing_ok=True)


def read(folder: Path) -> Checkpoint | None:
    """The folder's checkpoint, or None if it has none. Raises `UnreadableError` for one that cannot be used."""
    try:
        file = (folder / NAME).open("rb")
    except FileNotFoundError:
        return None
    except OSError as error:
        raise UnreadableError(f"cannot be opened ({error.strerror})") from error
    try:
        with file, zipfile.ZipFile(file) as archive:
            if archive.testzip() is not None:
                raise UnreadableError("is damaged")
            header = json.loads(_read_entry(archive, "header").tobytes())
            if header["format"] != FORMAT:
                raise UnreadableError(f"has format {header['format']}, from a newer version of Slotwright")
            arrays = {name: _read_entry(archive, str(index)) for index, name in enumerate(header["arrays"])}
            return Checkpoint(dict(header["facts"]), arrays)
    except UnreadableError:
        raise
    except Exception as error:  # a flipped byte can raise almost any kind, from zipfile, zlib, numpy or json
        raise UnreadableError("is damaged") from error


def remove_unfinished(folder: Path) -> None:
    """Remove what a run left that was killed while it wrote."""
    for unfinished in folder.glob(_UNFINISHED):
        with contextlib.suppress(OSError):
            unfinished.unlink()


def _write_entry(archive: zipfile.ZipFile, name: str, array: NDArray[Any]) -> None:
    with archive.open(f"{name}.npy", "w", force_zip64=True) as entry:
        np.lib.format.write_array(entry, array, allow_pickle=False)


def _read_entry(archive: zipfile.ZipFile, name: str) -> NDArray[Any]:
    with archive.open(f"{name}.npy") as entry:
        return np.lib.format.read_array(entry, allow_pickle=False)
