"""Speed-up against cores, measured and projected, as one SVG image with a panel for each study."""

import math
from collections.abc import Iterator, Sequence
from html import escape
from typing import Any

Point = tuple[float, float]
"""Cores, and the speed-up on them."""

# A panel, and its square of axes, in pixels.
_WIDTH = 340
_HEIGHT = 340
_LEFT = 56
_BOTTOM = 280
_SIDE = 240
_LEGEND_HEIGHT = 30

_MOST_COLUMNS = 3
_LEGEND_COLUMNS = 2  # the legend is as wide as this many panels
_LEAST = 0.5  # the lowest speed-up that is drawn
_GRID = "#e5e5e5"
_IDEAL = "#999999"
_STRONG = "#0b5fa5"
_WEAK = "#c2570c"


def svg(studies: Sequence[dict[str, Any]]) -> str:
    """The image, from the `studies` of scale.json."""
    columns = min(_MOST_COLUMNS, max(1, len(studies)))
    width = _WIDTH * max(_LEGEND_COLUMNS, columns)
    height = _HEIGHT * math.ceil(len(studies) / columns) + _LEGEND_HEIGHT
    panels = []
    for index, study in enumerate(studies):
        row, column = divmod(index, columns)
        panels.append(f'<g transform="translate({_WIDTH * column} {_HEIGHT * row})">{"".join(_panel(study))}</g>')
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
    """The elements of one study's panel. Both axes are logarithmic."""
    strong = [(row["workers"], row["speed_up"]) for row in study["strong"]]
    weak = [(row["workers"], row["speed_up"]) for row in study["weak"]]
    projected = [(row["cores"], row["speed_up"]) for row in study["projection"]["projected"]]
    most = max(cores for cores, _ in strong + projected)

    def place(point: Point) -> tuple[float, float]:
        cores, speed_up = point
        across = math.log(cores, most)
        up = math.log(max(speed_up, _LEAST) / _LEAST, most / _LEAST)
        return round(_LEFT + _SIDE * across, 1), round(_BOTTOM - _SIDE * up, 1)

    def line(points: Sequence[Point], colour: str, dashes: str = "none") -> str:
        path = " ".join(f"{x},{y}" for x, y in map(place, points))
        return f'<polyline points="{path}" fill="none" stroke="{colour}" stroke-dasharray="{dashes}"/>'

    limit = study["projection"]["first_limit"]["limited_by"]
    title = f"{study['workload']} on {study['backend']}"
    yield f'<text x="{_LEFT}" y="16" font-weight="bold">{escape(title)}</text>'
    yield f'<text x="{_LEFT}" y="31">first limit: {escape(limit)}</text>'
    for power in range(round(math.log(most, 4)) + 1):
        tick = 4**power
        x, y = place((tick, tick))
        yield line([(tick, _LEAST), (tick, most)], _GRID)
        yield line([(1, tick), (most, tick)], _GRID)
        yield f'<text x="{x}" y="{_BOTTOM + 16}" text-anchor="middle">{tick:,}</text>'
        yield f'<text x="{_LEFT - 6}" y="{y + 4}" text-anchor="end">{tick:,}</text>'
    yield f'<text x="{_LEFT + _SIDE / 2}" y="{_BOTTOM + 34}" text-anchor="middle">cores</text>'
    yield f'<text transform="translate(14 {_BOTTOM - _SIDE / 2}) rotate(-90)" text-anchor="middle">speed-up</text>'
    yield line([(1, 1), (most, most)], _IDEAL)
    most_measured, _ = strong[-1]
    beyond = [(cores, speed_up) for cores, speed_up in projected if cores > most_measured]
    yield line([strong[-1], *beyond], _STRONG, dashes="5 4")
    for points, colour, fill, radius in ((weak, _WEAK, "white", 5), (strong, _STRONG, _STRONG, 3)):
        yield line(points, colour)
        for x, y in map(place, points):
            yield f'<circle cx="{x}" cy="{y}" r="{radius}" stroke="{colour}" fill="{fill}"/>'
