"""A small waiting list on the page's board."""

import csv

import tomli_w

import slotwright

PATIENTS = [
    {"Case": name, "Booked": 60, "sd": 15, "surgeon": surgeon, "priority": priority, "nights": nights, "ready": ""}
    for name, surgeon, priority, nights in [
        ("a", "Berg", "P2", 1),
        ("b", "Berg", "P2", 0),
        ("c", "Berg", "P2", 0),
        ("d", "Berg", "P2", 0),
        ("e", "Berg", "P4", 1),
        ("f", "Dahl", "P4", 0),
    ]
]
SESSIONS = [
    {"id": name, "date": date, "opens": "08:00", "closes": "10:40", "turnover": 10, "surgeon": surgeon}
    for name, date, surgeon in [
        ("S1", "2027-03-01", "Berg"),
        ("S2", "2027-03-02", "Dahl"),
        ("S3", "2027-03-09", "Berg"),
    ]
]
LISTS = {"S1": ["a", "b"], "S2": ["f"], "S3": ["c"]}


def small_list(folder, patients=PATIENTS, **keys):
    """The problem file. Two patients fit a session, and the heading "Booked" is taken by the minutes."""
    folder.mkdir(exist_ok=True)
    with open(folder / "waiting.csv", "w", newline="", encoding="utf-8") as file:
        writer = csv.DictWriter(file, list(dict.fromkeys(heading for row in patients for heading in row)))
        writer.writeheader()
        writer.writerows(patients)
    usual = {
        "model": "lists",
        "appointments": {"file": "waiting.csv", "columns": {"id": "Case", "mean": "Booked"}},
        "servers": SESSIONS,
        "lists": {"match": ["surgeon"]},
        "priorities": {"P2": {"weight": 3}, "P4": {"weight": 1}},
        "capacities": [{"name": "Ward", "stay": "nights", "at_most": 1}],
        "risk": {"limit": 0.2},
    }
    (folder / "list.toml").write_text(tomli_w.dumps(usual | keys), encoding="utf-8")
    return folder / "list.toml"


def with_lists(site, lists=LISTS):
    """The site, with these lists on its board."""
    slots = [{"id": name, "server": session} for session, names in lists.items() for name in names]
    site.store(slotwright.evaluate(site.workspace.problem, slots))
    return site


def saved_problem(site):
    """As the command line reads it."""
    return slotwright.load(site.folder / "problem.toml")


def evaluated(site):
    """What `evaluate` says of the files that are saved."""
    return slotwright.evaluate(saved_problem(site), site.folder / "result.json")


def saved_lists(site):
    """Like `LISTS`."""
    lists = {}
    for slot in site.workspace.result["schedule"]:
        lists.setdefault(slot["server"], []).append(slot["id"])
    return lists
