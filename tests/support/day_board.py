"""A small day on the page's board, whose every start is known."""

import csv

import tomli_w

import slotwright

CASES = [{"Case": name, "type": "Hip", "Booked": "60", "sd": "15", "Surgeon": "S1"} for name in "abcde"]
ROOMS = [{"id": name, "opens": "08:00", "closes": "12:00", "turnover": 10} for name in ("OR1", "OR2", "OR3")]
LISTS = {"OR1": [("a", 480), ("b", 550), ("c", 620)], "OR2": [("d", 480), ("e", 550)]}


def small_day(folder, cases=CASES, **keys):
    """The problem file. Its list has the user's own headings."""
    folder.mkdir(exist_ok=True)
    with open(folder / "cases.csv", "w", newline="", encoding="utf-8") as file:
        writer = csv.DictWriter(file, list(dict.fromkeys(heading for case in cases for heading in case)))
        writer.writeheader()
        writer.writerows(cases)
    usual = {
        "model": "rooms",
        "appointments": {"file": "cases.csv", "columns": {"id": "Case", "mean": "Booked"}},
        "servers": ROOMS,
        "risk": {"limit": 0.2},
        "schedule": {"grid": 5},
    }
    (folder / "day.toml").write_text(tomli_w.dumps(usual | keys), encoding="utf-8")
    return folder / "day.toml"


def with_lists(site, lists=LISTS):
    """The site, with these lists on its board."""
    slots = [{"id": name, "server": room, "start": start} for room, own in lists.items() for name, start in own]
    site.store(slotwright.evaluate(site.workspace.problem, slots))
    return site


def evaluated(site):
    """What `evaluate` says of the files that are saved."""
    return slotwright.evaluate(slotwright.load(site.folder / "problem.toml"), site.folder / "result.json")


def saved_lists(site):
    """Like `LISTS`."""
    lists = {}
    for slot in site.workspace.result["schedule"]:
        lists.setdefault(slot["server"], []).append((slot["id"], slot["start"]))
    return lists
