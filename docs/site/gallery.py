"""An MkDocs hook: the gallery. Each example is planned when the site is built, and shown with its report."""

from pathlib import Path
from typing import Any

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files
from mkdocs.structure.pages import Page

import slotwright
from slotwright import examples

_PROBLEMS = sorted(Path(examples.__file__).parent.glob("*/problem.toml"))
_TIME_LIMIT = 20  # seconds for each example


def on_files(files: Files, config: MkDocsConfig) -> Files:
    """Add each example's report."""
    for problem in _PROBLEMS:
        result = slotwright.plan(slotwright.load(problem), time_limit=_TIME_LIMIT)
        if not result.data["schedule"]:
            raise RuntimeError(f"The example {problem.parent.name} has no plan.")
        files.append(File.generated(config, _report(problem), content=result.to_html()))
    return files


def on_page_markdown(markdown: str, page: Page, **_: Any) -> str:
    """Append a section for each example to the gallery's page."""
    if page.file.src_uri != "gallery.md":
        return markdown
    return "\n\n".join([markdown, *map(_section, _PROBLEMS)])


def _section(problem: Path) -> str:
    name = problem.parent.name
    summary, _, keys = problem.read_text("utf-8").partition("\n")
    return (
        f"## {name}\n\n{summary.removeprefix('# ').rstrip('.')}.\n\n```toml\n{keys.strip()}\n```\n\n"
        f'<iframe class="report" title="The report of {name}" src="{_report(problem)}" loading="lazy"></iframe>\n\n'
        f"[The report on a page of its own]({_report(problem)})"
    )


def _report(problem: Path) -> str:
    return f"reports/{problem.parent.name}.html"
