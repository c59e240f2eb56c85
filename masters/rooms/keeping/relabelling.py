"""Trading the names of alike rooms and of alike cases, which changes no risk, so that more cases are at home."""

from collections import Counter, defaultdict

import numpy as np

from slotwright.masters.rooms.keeping.layout import Layout
from slotwright.masters.rooms.keeping.replanning import Replanning

_FORBIDDEN = 1e15  # in the matching, for a room that a list may not have
_COST_FIRST = 1e9  # cases at home that the whole cost outweighs, where no dearer rooms may be taken


def relabelled(replanning: Replanning, layout: Layout, ceiling: float) -> Layout:
    """The best of the layout and its relabellings that are within the limits and the ceiling."""
    best = layout
    by_rooms = [_with_rooms_matched(replanning, layout, weight) for weight in (_COST_FIRST / max(ceiling, 1e-9), 0.0)]
    for room_of in (layout.room_of, *by_rooms):
        other = Layout.of(replanning, _with_groups_matched(replanning, room_of))
        if other and other.totals.within(ceiling) and other.totals.at_home > best.totals.at_home:
            best = other
    return best


def _with_rooms_matched(replanning: Replanning, layout: Layout, weight_of_cost: float) -> list[int]:
    """Each list goes to an alike room, by a matching on how many cases like its own were there."""
    from scipy.optimize import linear_sum_assignment

    likeness = replanning.group_likeness.tolist()
    were_in: defaultdict[int, Counter[int]] = defaultdict(Counter)
    for group, home in enumerate(replanning.home):
        if home is not None:
            were_in[likeness[group]][home] += 1

    used = layout.open_rooms()
    weights = np.zeros((len(used), len(layout.groups)))
    for row, room in zip(weights, used, strict=True):
        groups = list(layout.groups[room])
        cost = replanning.day.servers.cost + replanning.price[groups].sum(axis=0)
        possible = np.isfinite(cost) & (replanning.room_likeness == replanning.room_likeness[room])
        row[:] = _FORBIDDEN
        row[possible] = weight_of_cost * cost[possible]
        sizes = {likeness[group]: len(replanning.cases[group]) for group in groups}
        for alike, count in Counter(likeness[group] for group in groups).items():
            for home, there in were_in[alike].items():
                row[home] -= min(count, there) * sizes[alike]
    _, targets = linear_sum_assignment(weights)
    renamed = dict(zip(used, targets.tolist(), strict=True))
    return [renamed[room] for room in layout.room_of]


def _with_groups_matched(replanning: Replanning, room_of: list[int]) -> list[int]:
    """Alike groups share out their places: first to those whose home it is, then to those who have it now."""
    likeness = replanning.group_likeness.tolist()
    places = Counter(zip(likeness, room_of, strict=True))
    matched: dict[int, int] = {}
    for wishes in (replanning.home, room_of):
        for group, room in enumerate(wishes):
            if group not in matched and room is not None and places[likeness[group], room] > 0:
                places[likeness[group], room] -= 1
                matched[group] = room
    left: defaultdict[int, list[int]] = defaultdict(list)
    for alike, room in places.elements():
        left[alike].append(room)
    return [matched[group] if group in matched else left[alike].pop() for group, alike in enumerate(likeness)]
