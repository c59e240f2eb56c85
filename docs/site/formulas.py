"""An MkDocs hook: formulas become MathML when the site is built, so that they render without a script or a font."""

import html
import logging
import re
from typing import Any

from latex2mathml.converter import convert
from mkdocs.structure.pages import Page

_FORMULA = re.compile(r'<(span|div) class="arithmatex">\\[(\[](.*?)\\[)\]]</\1>', re.DOTALL)
_UNKNOWN_COMMAND = re.compile(r">(\\[A-Za-z]+)<")  # the converter passes these through as text
_log = logging.getLogger("mkdocs.hooks.formulas")


def on_page_content(content: str, page: Page, **_: Any) -> str:
    """Convert the page's formulas. One that does not convert is a warning, which fails a strict build."""

    def as_mathml(found: re.Match[str]) -> str:
        tag = found[1]
        latex = html.unescape(found[2])
        # The converter knows the starred form of this environment only.
        latex = latex.replace("{aligned}", "{align*}")
        mathml = convert(latex, display="block" if tag == "div" else "inline")
        for command in _UNKNOWN_COMMAND.findall(mathml):
            _log.warning("%s: the command %s does not render", page.file.src_uri, command)
        return f'<{tag} class="formula">{mathml}</{tag}>'

    return _FORMULA.sub(as_mathml, content)
