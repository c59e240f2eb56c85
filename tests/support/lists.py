"""Small random waiting lists with every feature, and their best booking by enumeration."""

import datetime
import itertools
import math
from collections import Counter
from functools import cache

import numpy as np

PRIORITIES = {"urgent": {"weight": 3, "within": 5}, "routine": {"weight": 1, "within": 20}}


def date(day):
    return str(datetime.date(2027, 3, 1) + datetime.timedelta(int(day)))


def day_of(text):
    return (datetime.date.fromisoformat(text) - datetime.date(2027, 3, 1)).days


def random_keys(seed, patients=7, sessions=3):
    random = np.random.default_rng(seed)

    def maybe(chance, value):
        return value if random.random() < chance else ""

    history = [
        {"type": name, "minutes": int(minutes)}
        for name in "abc"
        for minutes in random.integers(10, random.integers(25, 90), size=4)
    ]
    servers = [
        {
            "id": f"s{number}",
            "date": date(random.integers(5)),
            "closes": int(random.choice([70, 110, 150])),
            "turnover": int(random.choice([0, 10])),
            "surgeon": maybe(0.8, str(random.choice(["x", "y"]))),
            "risk_limit": maybe(0.2, float(random.choice([0, 0.5]))),
        }
        for number in range(sessions)
    ]
    appointments = [
        {
            "id": f"p{number}",
            "type": str(random.choice(list("abc"))),
            "surgeon": maybe(0.6, str(random.choice(["x", "y"]))),
            "priority": maybe(0.8, str(random.choice(list(PRIORITIES)))),
            "weight": maybe(0.2, float(random.choice([0, 2.5]))),
            "listed": date(-random.integers(25)),
            "due": maybe(0.2, date(random.integers(-3, 6))),
            "ready": maybe(0.2, date(random.integers(5))),
            "required": maybe(0.12, "yes"),
            "booked": maybe(0.12, f"s{random.integers(sessions)}"),
            "servers": maybe(0.15, f"s0|s{sessions - 1}"),
            "no_show": float(random.choice([0, 0, 0.25])),
            "ward": int(random.integers(4)),
            "icu": int(random.random() < 0.3),
        }
        for number in range(patients)
    ]
    by_day = [{"date": date(day), "at_most": int(random.integers(1, 1 + sessions))} for day in range(9)]
    return {
        "model": "lists",
        "appointments": appointments,
        "servers": servers,
        "history": {"file": history, "type": "type", "duration": "minutes", "min_records": 1},
        "lists": {"match": ["surgeon"]},
        "priorities": PRIORITIES,
        "capacities": [{"name": "Ward", "stay": "ward", "at_most": by_day}, {"stay": "icu", "at_most": 1}],
        "costs": {"late": float(random.choice([0, 0.1, 0.5]))},
        "risk": {"limit": float(random.choice([0.1, 0.25]))},
    }


class Rules:
    """The model, stated on the keys alone. A booking is a session's number, or None, for each patient."""

    def __init__(self, keys):
        self.keys = keys
        self.patients = keys["appointments"]
        self.sessions = keys["servers"]
        self.promised = [int(row["booked"][1:]) if row["booked"] else None for row in self.patients]
        self.finishes = cache(self._finishes)

    def minutes(self, patient):
        return [row["minutes"] for row in self.keys["history"]["file"] if row["type"] == self.patients[patient]["type"]]

    def _finishes(self, session, members):
        """The chance of each minute at which the last case that takes place ends."""
        if not members:
            return {0: 1.0}
        *others, last = members
        absent = self.patients[last]["no_show"]
        chances = Counter()
        for finish, chance in self.finishes(session, tuple(others)).items():
            chances[finish] += chance * absent
            start = finish and finish + self.sessions[session]["turnover"]
            for minutes in self.minutes(last):
                chances[start + minutes] += chance * (1 - absent) / len(self.minutes(last))
        return chances

    def risk(self, session, members):
        closes = self.sessions[session]["closes"]
        return sum(chance for finish, chance in self.finishes(session, members).items() if finish > closes)

    def choices(self, patient):
        row = self.patients[patient]
        if row["booked"]:
            return [self.promised[patient]]
        return [None] * (not row["required"]) + [
            number
            for number, session in enumerate(self.sessions)
            if len({row["surgeon"], session["surgeon"]} - {""}) < 2
            and row["ready"] <= session["date"]
            and session["id"] in (row["servers"] or session["id"]).split("|")
        ]

    def beds(self, booking):
        return Counter(
            (column, day_of(self.sessions[session]["date"]) + night)
            for row, session in zip(self.patients, booking, strict=True)
            if session is not None
            for column in ("ward", "icu")
            for night in range(row[column])
        )

    def keeps_limits(self, booking):
        for number, session in enumerate(self.sessions):
            members = members_of(booking, number)
            limit = self.keys["risk"]["limit"] if session["risk_limit"] == "" else session["risk_limit"]
            if members != members_of(self.promised, number) and self.risk(number, members) > limit + 1e-10:
                return False
        before = self.beds(self.promised)
        ward = self.keys["capacities"][0]["at_most"]
        return all(
            used <= max(before[column, day], ward[day]["at_most"] if column == "ward" else 1)
            for (column, day), used in self.beds(booking).items()
        )

    def cost(self, booking):
        afterwards = max(day_of(session["date"]) for session in self.sessions) + 1
        total = 0
        for patient, (row, session) in enumerate(zip(self.patients, booking, strict=True)):
            priority = PRIORITIES.get(row["priority"], {"weight": 1, "within": math.inf})
            weight = priority["weight"] if row["weight"] == "" else row["weight"]
            due = day_of(row["due"]) if row["due"] else day_of(row["listed"]) + priority["within"]
            treated = afterwards if session is None else day_of(self.sessions[session]["date"])
            late = self.keys["costs"]["late"] * max(0, treated - due)
            total += weight * sum(self.minutes(patient)) / len(self.minutes(patient)) * ((session is None) + late)
        return total

    def optimum(self):
        bookings = itertools.product(*map(self.choices, range(len(self.patients))))
        return min((self.cost(booking) for booking in bookings if self.keeps_limits(booking)), default=math.inf)

    def booking_in(self, result):
        where = {slot["id"]: int(slot["server"][1:]) for slot in result.data["schedule"]}
        return [where.get(row["id"]) for row in self.patients]


def members_of(booking, session):
    return tuple(patient for patient, own in enumerate(booking) if own == session)
