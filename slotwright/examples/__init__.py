"""Problems to start from, a folder each. The first line of a problem file is its summary. All data is synthetic."""

import difflib
from pathlib import Path

from slotwright.problem.errors import InputError
from slotwright.results.files import outputs

_HERE = Path(__file__).parent


def summaries() -> dict[str, str]:
    """What each example is, by name."""
    by_name = {}
    for path in sorted(_HERE.glob("*/problem.toml")):
        first_line, _, _ = path.read_text("utf-8").partition("\n")
        by_name[path.parent.name] = first_line.removeprefix("#").strip()
    return by_name


def problem_file(name: str) -> Path:
    """That of an example, within the package. It is only to be read."""
    _check_name(name)
    return _HERE / name / "problem.toml"


def write(name: str, folder: Path) -> Path:
    """Copy all of an example's files or none, and never over a file that differs. Returns the problem file."""
    _check_name(name)
    files = {source.name: source.read_bytes() for source in sorted((_HERE / name).iterdir())}
    try:
        present = [file for file in files if (folder / file).exists()]
        edited = [folder / file for file in present if (folder / file).read_bytes() != files[file]]
    except OSError as error:
        raise InputError(f"{error.filename}: cannot write there ({error.strerror}). Name another folder.") from None
    if edited:
        raise InputError(*(f"{path} exists and would be overwritten. Name another folder." for path in edited))
    missing = {file: content for file, content in files.items() if file not in present}
    outputs.write(folder, missing, ())
    return folder / "problem.toml"


def _check_name(name: str) -> None:
    known = list(summaries())
    if name in known:
        return
    similar = difflib.get_close_matches(name, known, n=1)
    guess = f'Did you mean "{similar[0]}"? ' if similar else ""
    raise InputError(f'There is no example "{name}". {guess}Choose from: {", ".join(known)}.')
