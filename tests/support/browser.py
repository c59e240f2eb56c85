"""Opens each page of a folder in Chromium, and prints what is seen as JSON. Run it with loopback only."""

import json
import re
import shutil
import sys
from pathlib import Path

from playwright.sync_api import sync_playwright

QUIET = "--disable-background-networking --disable-component-update --disable-sync --disable-quic --no-first-run"
WIDTHS = {"desktop": 1100, "phone": 360}
_LOOK = """() => {
    const all = query => [...document.querySelectorAll(query)];
    const box = element => element.getBoundingClientRect();
    const middle = element => box(element).x + box(element).width / 2;
    const labels = all("svg text").filter(node => !node.closest(".block") && box(node).width);
    const meet = (a, b) => a.left < b.right && b.left < a.right && a.top < b.bottom && b.top < a.bottom;
    const list = document.querySelector("#gantt .list");
    return {
        text: document.body.innerText,
        headings: all("h1, h2").map(node => node.textContent),
        sideways: document.documentElement.scrollWidth - innerWidth,
        active: all("script, img, a, iframe, [onerror], [onload]").length,
        smallest: Math.min(...labels.map(node => box(node).height), 99),
        cut_off: labels.filter(node => box(node).left < 0 || box(node).right > innerWidth).length,
        overlaps: labels.filter((a, k) => labels.slice(0, k).some(b => meet(box(a), box(b)))).length,
        ticks: list && [...list.querySelectorAll(".scale text")].map(node => [node.textContent, middle(node)]),
        starts: all("#gantt .track .pointer").map(middle),
        bars: all("#gantt .track .solid").map(node => [box(node).left, box(node).right]),
    };
}"""


def look(tab, path):
    """What a page shows at each width, what it fetched, its errors, and how many sheets it prints on."""
    fetched = []
    errors = []
    tab.on("request", lambda request: fetched.append(request.url))
    tab.on("console", lambda message: errors.append(message.text))
    tab.goto(path.as_uri())
    seen = {}
    for name, width in WIDTHS.items():
        tab.set_viewport_size({"width": width, "height": 800})
        seen[name] = tab.evaluate(_LOOK)
    sheets = len(re.findall(rb"/Type\s*/Page\b", tab.pdf(format="A4")))
    return seen | {"fetched": [url for url in fetched if url != path.as_uri()], "errors": errors, "sheets": sheets}


if __name__ == "__main__":
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=QUIET.split())
        pages = Path(sys.argv[1]).absolute().glob("*.html")
        print(json.dumps({path.stem: look(browser.new_page(), path) for path in pages}))
