"""Problems to start from, a folder each. The first line of a problem file is its summary. All data is synthetic."""

import difflib
from pathlib import Path

from slotwright.problem.errors import InputError

_HERE = Path(__file__).parent


def summaries() -> dict[str, str]:
    return {
        path.parent.name: path.read_text("utf-8").partition("\n")[0].removeprefix("#").strip()
        for path in sorted(_HERE.glob("*/problem.toml"))
    }


def write(name: str, folder: Path) -> Path:
    """Copy an example's files, never over a file that differs. Returns the problem file."""
    if name not in (known := list(summaries())):
        guess = "".join(f'Did you mean "{each}"? ' for each in difflib.get_close_matches(name, known, 1))
        raise InputError(f'There is no example "{name}". {guess}Choose from: {", ".join(known)}.')
    files = {folder / source.name: source.read_bytes() for source in sorted((_HERE / name).iterdir())}
    try:
        if taken := [path for path, content in files.items() if path.exists() and path.read_bytes() != content]:
            raise InputError(*(f"{path} exists and would be overwritten. Name another folder." for path in taken))
        folder.mkdir(parents=True, exist_ok=True)
        for path, content in files.items():
            path.write_bytes(content)
    except OSError as error:
        raise InputError(f"{error.filename}: cannot write there ({error.strerror}). Name another folder.") from None
    return folder / "problem.toml"
