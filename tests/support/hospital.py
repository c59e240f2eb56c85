"""Small problems as users state them, and a synthetic history."""

import datetime

import numpy as np

import slotwright

FIRST_DAY = datetime.date(2024, 1, 1)
MEANS = {"Hip": 110, "Eye": 40, "Hernia": 70}


def date(number):
    """The date of a day of the history, counted from 0."""
    return FIRST_DAY + datetime.timedelta(number)


def past_cases(days, each_day=5, seed=0):
    """Records of three kinds of surgery, with lognormal durations."""
    random = np.random.default_rng(seed)
    records = []
    for number in range(days):
        for kind in random.choice(list(MEANS), each_day):
            minutes = round(MEANS[kind] * random.lognormal(0, 0.25))
            records.append({"day": str(date(number)), "kind": str(kind), "minutes": minutes})
    return records


def history(records, **keys):
    """The section [history] for such records."""
    return {"file": records, "type": "kind", "duration": "minutes", "date": "day"} | keys


def theatres(count=4, closes="12:00"):
    """Servers that open at eight."""
    return [{"id": f"OR{k + 1}", "opens": "08:00", "closes": closes} for k in range(count)]


def surgical(**keys):
    """Six cases for five rooms. Keywords replace keys of the problem."""
    cases = [{"id": f"c{k}", "mean": 50 + 12 * k, "sd": 10 + 5 * k} for k in range(6)]
    given = {"appointments": cases, "servers": theatres(5), "scenarios": {"count": 300}, "schedule": {"grid": 5}}
    return slotwright.Problem(model="rooms", **given | keys)


def clinic(model="timing", **keys):
    """Four patients in an hour, for any model with one server. Keywords replace keys of the problem."""
    spread = [{"low": 8, "high": 30 + k} if model == "robust" else {"sd": 3 + 2 * k} for k in range(4)]
    patients = [{"id": f"p{k}", "mean": 15, "no_show": 0.1} | columns for k, columns in enumerate(spread)]
    given = {"appointments": patients, "servers": theatres(1, "09:00"), "scenarios": {"count": 300}}
    return slotwright.Problem(model=model, **given | keys)


def problem_of(model):
    """A small problem of any model."""
    return surgical() if model == "rooms" else clinic(model)
