"""The Python that a page shows runs, and prints what the page says that it prints."""

import re
import shlex
from pathlib import Path

import pytest
from support.command_line import slotwright

ROOT = Path(__file__).parents[2]
PAGES = sorted([ROOT / "README.md", *(ROOT / "docs").glob("*.md")])
FENCE = re.compile(r"^```(\w*)\n(.*?)^```$", re.DOTALL | re.MULTILINE)


def blocks(page):
    return FENCE.findall(page.read_text("utf-8"))


@pytest.mark.parametrize("page", [page for page in PAGES if "python" in dict(blocks(page))], ids=lambda page: page.name)
def test_python_prints_what_follows_it(page, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    found = blocks(page)
    names = {"__name__": "page"}
    for (language, code), (next_language, shown) in zip(found, [*found[1:], ("", "")], strict=True):
        if language == "python":
            exec(code, names)
            printed = capsys.readouterr().out
            assert next_language != "text" or printed == shown


def test_the_gallery_shows_commands_that_run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    ((_, commands),) = blocks(ROOT / "docs" / "gallery.md")
    for line in commands.splitlines():
        assert slotwright(*shlex.split(line)[1:]).status == 0
    assert (tmp_path / "clinic" / "plan" / "report.html").exists()


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_command_that_is_shown_has_its_flags(page):
    """Most need a cluster or the reader's own files. Asking for help still parses all that stands before it."""
    lines = "".join(code for language, code in blocks(page) if language == "sh").replace("\\\n", " ").splitlines()
    for words in (shlex.split(line, comments=True) for line in lines):
        if words[:1] == ["slotwright"]:
            own = words[1 : words.index("--")] if "--" in words else words[1:]
            ran = slotwright(*own, "--help")
            assert ran.status == 0, (words, ran.err)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_source_file_that_is_named_exists(page):
    named = re.findall(
        r"`((?:slotwright|masters|subproblems|distributed|problem|cluster|benchmarks|tests)/[\w/]+(?:\.py|/))`",
        page.read_text("utf-8"),
    )
    assert [path for path in named if "MODEL" not in path and not (ROOT / path).exists()] == []
