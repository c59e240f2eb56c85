"""Speed-up against cores, measured and projected, as one SVG image with a panel for each study."""

import math
from collections.abc import Iterator, Sequence
from html import escape
from typing import Any

_WIDTH, _HEIGHT = 340, 340  # of a panel
_LEFT, _BOTTOM, _SIDE = 56, 280, 240  # of its square of axes
_LEAST = 0.5  # the lowest speed-up that is drawn
_IDEAL, _STRONG, _WEAK = "#999999", "#0b5fa5", "#c2570c"


def svg(studies: Sequence[dict[str, Any]]) -> str:
    columns = min(3, max(1, len(studies)))
    width, height = _WIDTH * max(2, columns), _HEIGHT * math.ceil(len(studies) / columns) + 30
    panels = [
        f'<g transform="translate({_WIDTH * (at % columns)} {_HEIGHT * (at // columns)})">{"".join(_panel(each))}</g>'
        for at, each in enumerate(studies)
    ]
    keys = (
        (_STRONG, "● strong scaling, measured"),
        (_WEAK, "○ weak scaling, measured"),
        (_STRONG, "- - strong scaling, a projection"),
        (_IDEAL, "— ideal"),
    )
    legend = "".join(f'<tspan dx="20" fill="{colour}">{text}</tspan>' for colour, text in keys)
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{width}" height="{height}" viewBox="0 0 {width} {height}" '
        'font-family="sans-serif" font-size="12"><title>Speed-up against cores</title>'
        f'<rect width="100%" height="100%" fill="white"/>{"".join(panels)}'
        f'<text y="{height - 12}">{legend}</text></svg>\n'
    )


def _panel(study: dict[str, Any]) -> Iterator[str]:
    strong, weak = ([(row["workers"], row["speed_up"]) for row in study[kind]] for kind in ("strong", "weak"))
    projected = [(row["cores"], row["speed_up"]) for row in study["projection"]["projected"]]
    most = max(cores for cores, _ in strong + projected)

    def place(cores: float, speed_up: float) -> tuple[float, float]:
        up = math.log(max(speed_up, _LEAST) / _LEAST, most / _LEAST)
        return round(_LEFT + _SIDE * math.log(cores, most), 1), round(_BOTTOM - _SIDE * up, 1)

    def line(points: Sequence[tuple[float, float]], colour: str, dashes: str = "none") -> str:
        path = " ".join(f"{x},{y}" for x, y in (place(*each) for each in points))
        return f'<polyline points="{path}" fill="none" stroke="{colour}" stroke-dasharray="{dashes}"/>'

    limit = study["projection"]["first_limit"]["limited_by"]
    title = f"{study['workload']} on {study['backend']}"
    yield f'<text x="{_LEFT}" y="16" font-weight="bold">{escape(title)}</text>'
    yield f'<text x="{_LEFT}" y="31">first limit: {escape(limit)}</text>'
    for tick in (4**power for power in range(round(math.log(most, 4)) + 1)):
        x, y = place(tick, tick)
        yield line([(tick, _LEAST), (tick, most)], "#e5e5e5") + line([(1, tick), (most, tick)], "#e5e5e5")
        yield f'<text x="{x}" y="{_BOTTOM + 16}" text-anchor="middle">{tick:,}</text>'
        yield f'<text x="{_LEFT - 6}" y="{y + 4}" text-anchor="end">{tick:,}</text>'
    yield f'<text x="{_LEFT + _SIDE / 2}" y="{_BOTTOM + 34}" text-anchor="middle">cores</text>'
    yield f'<text transform="translate(14 {_BOTTOM - _SIDE / 2}) rotate(-90)" text-anchor="middle">speed-up</text>'
    yield line([(1, 1), (most, most)], _IDEAL)
    yield line([strong[-1], *(each for each in projected if each[0] > strong[-1][0])], _STRONG, "5 4")
    for points, colour, fill, radius in ((weak, _WEAK, "white", 5), (strong, _STRONG, _STRONG, 3)):
        yield line(points, colour)
        for x, y in (place(*each) for each in points):
            yield f'<circle cx="{x}" cy="{y}" r="{radius}" stroke="{colour}" fill="{fill}"/>'
