"""The problem file: what it means, and what is said when it is wrong."""

import copy
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import slotwright
from slotwright import InputError, Problem
from slotwright.inputs.day.appointments import COLUMNS
from slotwright.inputs.day.servers import COLUMNS as SERVER_COLUMNS
from slotwright.inputs.settings.keys import SECTIONS, AppointmentListing
from slotwright.problem import limits

ROW = {"mean": 30, "sd": 10}
FILES = {
    "day.toml": 'model = "rooms"\nappointments = "cases.csv"\nservers = "rooms.csv"\n[risk]\nlimit = 0.1\n',
    "cases.csv": "id,mean,sd,earliest,servers,group,Surgeon\n007,60,20,8:30,OR2,x,Lee\n008,1:30,30,,,X,=A1\n",
    "rooms.csv": "id,opens,closes\nOR1,08:00,16:00\nOR2,7:30 AM,3 PM\n",
}


def problem(model="timing", appointments=(ROW,), **keys):
    return Problem(**{"model": model, "appointments": appointments, "servers": [{"closes": 100}], **keys})


def load(folder, *edits, **keys):
    for name, text in FILES.items():
        for old, new in edits:
            text = text.replace(old, new)
        (folder / name).write_text(text, encoding="utf-8")
    return slotwright.load(folder / "day.toml", **keys)


def test_tables_beside_the_file_are_read(tmp_path):
    loaded = load(tmp_path, overrides={"risk.limit": "5%", "schedule.grid": 5})
    rows, servers = loaded.day.appointments, loaded.day.servers
    assert rows.ids == ("007", "008")
    assert [drawn.mean for drawn in loaded.day.scenarios.distributions] == [60, 90]
    assert rows.earliest.tolist() == [510, -np.inf]
    assert rows.allowed.tolist() == [[False, True], [True, True]]
    assert rows.group.tolist() == [0, 0]
    assert (servers.opens.tolist(), servers.closes.tolist()) == ([480, 450], [960, 900])
    assert (loaded.day.risk.limit, loaded.day.grid, loaded.day.clock) == (0.05, 5, True)
    assert loaded.extras.to_pydict() == {"group": ["x", "X"], "Surgeon": ["Lee", "=A1"]}
    assert {path.name for path in loaded.inputs} == set(FILES)


def test_all_faults_come_at_once_each_with_its_place(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(InputError) as raised:
        load(tmp_path, ("0.1", "1.5"), ("008,1:30", "007,-4"), ("16:00", "07:00"), ("OR2,x", "OR3,x"))
    assert [fault.split(": ")[0] for fault in raised.value.faults] == [
        'day.toml, key "risk.limit"',
        'rooms.csv, row 2, column "closes"',
        'cases.csv, row 3, column "id"',
        'cases.csv, row 2, column "servers"',
        'cases.csv, row 3, column "mean"',
    ]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"cases.csv"', '"case.csv"', 'no such file. Did you mean "cases.csv"'),
        ("closes", "shuts", 'there is no column "closes"'),
        ("limit =", "limt =", 'key "risk.limt": there is no such key. Did you mean "limit"'),
        ("limit = 0.1", "grid = 5", r"belongs under \[schedule\]"),
        ("0.1", "0,1", "line 5.*decimal point"),
        ('"rooms"', "“rooms”", "line 1.*straight quotation marks"),
        ('"rooms"', '"room"', 'Did you mean "rooms"'),
        ("earliest", "earlist", 'Did you mean "earliest"'),
        ("Lee", "Lee, J", "row 2: there are more cells than headings"),
        ("model =", "format = 2\nmodel =", "Upgrade Slotwright"),
    ],
)
def test_a_slip_is_named_with_its_remedy(tmp_path, old, new, message):
    with pytest.raises(InputError, match=message):
        load(tmp_path, (old, new))


def test_a_row_of_totals_is_no_appointment(tmp_path):
    assert load(tmp_path, ("=A1\n", "=A1\nTotal,150,50\n")).day.appointments.ids == ("007", "008")


@pytest.mark.parametrize(
    ("model", "keys"),
    [
        ("timing", {"risk": {"limit": 0.1}}),
        ("timing", {"costs": {"wait": [1]}}),
        ("timing", {"appointments": [ROW | {"max_wait": 5}]}),
        ("sequence", {"risk": {"measure": "cvar", "level": 0.9}}),
        ("sequence", {"schedule": {"early_start": True}}),
        ("rooms", {"appointments": [ROW | {"request": 0.5}]}),
        ("rooms", {"bounds": [{"wait": 1, "at_most": 5}]}),
        ("robust", {"scenarios": {"file": {"1": [5]}}}),
    ],
)
def test_what_a_model_cannot_honour_is_refused(model, keys):
    with pytest.raises(InputError, match=f'the model "{model}" cannot honour'):
        problem(model, **keys)


@pytest.mark.parametrize(
    ("row", "expected"),
    [
        ({"mean": np.exp(3.125), "sd": stats.lognorm(0.5, 0, np.exp(3)).std()}, stats.lognorm(0.5, 0, np.exp(3))),
        ({"distribution": "Normal", "mean": 10, "sd": 10}, stats.truncnorm(-1, np.inf, 10, 10)),
        ({"distribution": "gamma", "mean": 20, "sd": 10, "shift": 5}, stats.gamma(4, 5, 5)),
        ({"distribution": "weibull", "mean": 8.8623, "sd": 4.6325}, stats.weibull_min(2, 0, 10)),
        ({"distribution": "exponential", "mean": 20}, stats.expon(0, 20)),
        ({"distribution": "uniform", "low": 10, "high": 30}, stats.uniform(10, 20)),
        ({"distribution": "triangular", "low": 10, "mean": 30, "high": 60}, stats.triang(0.2, 10, 50)),
    ],
)
@pytest.mark.parametrize("correlation", [0, 0.5])
def test_each_distribution_is_the_textbooks(row, expected, correlation):
    minutes = problem(appointments=[row] * 2, scenarios={"correlation": correlation}).day.scenarios.whole()
    assert stats.kstest(minutes[0], expected.cdf).statistic < 0.02
    assert np.corrcoef(stats.norm.ppf(expected.cdf(minutes)))[0, 1] == pytest.approx(correlation, abs=0.04)


def test_a_no_show_takes_no_time():
    minutes = problem(appointments=[{"distribution": "fixed", "mean": 9, "no_show": "20%"}]).day.scenarios.whole()
    assert set(minutes[0]) == {0, 9}
    assert np.mean(minutes == 0) == pytest.approx(0.2, abs=0.02)


def test_a_scenario_file_is_matched_by_id_and_beats_the_parameters():
    loaded = problem(appointments=[ROW | {"id": "01"}, {"id": "b"}], scenarios={"file": {"B": [3, 0], "1": [5, 6]}})
    assert loaded.day.scenarios.whole().tolist() == [[5, 6], [3, 0]]
    assert '"mean", "sd" had no effect' in loaded.findings[0].text


def test_the_more_specific_pair_holds():
    rows = [ROW | {"id": name, "type": "new"} for name in "ab"]
    pairs = [{"before": "a", "after": "b", "wait": 5}, {"before": "new", "after": "new", "wait": 2}]
    rates = problem("sequence", rows, costs={"pairs": pairs}).day.costs.pair_wait
    assert (rates[0, 1], rates[1, 0]) == (5, 2)


@pytest.mark.parametrize(
    "keys",
    [
        {"appointments": [ROW] * (limits.EXACT_APPOINTMENTS + 1)},
        {"servers": [{"closes": 9}] * (limits.EXACT_SERVERS + 1)},
        {"appointments": [ROW] * 100, "scenarios": {"count": 1_000_000}},
        {"scenarios": {"count": 10**12}},
    ],
)
def test_past_a_limit_the_limit_is_named(keys):
    with pytest.raises(InputError, match=r"limit of|or equal to 20000000"):
        problem("rooms", **keys)


VALID = {
    "appointments": [{"id": "a", "type": "x"}, {"id": "b", **ROW}],
    "servers": [{"id": "s", "closes": 100}],
    "history": {"file": {"type": ["x"] * 3, "duration": [5, 9, 14], "at": ["8:00", "1/2/24", ""]}},
}
PLACES = [
    *((key,) for key in ("model", "format", "appointments", "servers", *SECTIONS)),
    *((name, key) for name, section in SECTIONS.items() for key in section.model_fields),
    *(("appointments", row, key) for row in (0, 1) for key in COLUMNS),
    *(("servers", 0, key) for key in SERVER_COLUMNS),
]
WORDS = ["a", "s", "at", "type", "8:30", "10%", "%", "", "uniform", "weibull", "cvar", "kl", "auto", "2024-02-31", "."]
VALUES = st.recursive(
    st.sampled_from([*WORDS, 0, 1, -1, 0.5, 40, 1e-300, 10**30, True]) | st.floats() | st.text(max_size=4),
    lambda inner: (
        st.lists(inner, max_size=2) | st.dictionaries(st.sampled_from(["file", "id", "at"]), inner, max_size=2)
    ),
    max_leaves=3,
)


@settings(max_examples=20 * settings().max_examples)
@given(
    model=st.sampled_from(["rooms", "timing", "sequence", "robust"]),
    changes=st.dictionaries(st.sampled_from(PLACES), VALUES, min_size=1, max_size=3),
)
def test_any_values_give_a_day_or_a_message(tmp_path, monkeypatch, model, changes):
    monkeypatch.chdir(tmp_path)
    keys = {"model": model, **copy.deepcopy(VALID)}
    for place in sorted(changes, key=len, reverse=True):
        node = keys
        for step in place[:-1]:
            node = node[step] if isinstance(step, int) else node.setdefault(step, {})
        node[place[-1]] = changes[place]
    try:
        minutes = Problem(**keys).day.scenarios.parts()[0]()
    except InputError as error:
        assert error.faults  # noqa: PT017
    else:
        assert ((minutes >= 0) & (minutes < np.inf)).all()


@settings(max_examples=8 * settings().max_examples)
@given(name=st.sampled_from(list(FILES)), at=st.integers(0, 90), cut=st.integers(0, 9), typed=st.text(max_size=3))
def test_any_slip_of_the_keyboard_gives_a_day_or_a_message(tmp_path, name, at, cut, typed):
    text = FILES[name]
    try:
        assert len(load(tmp_path, (text, text[:at] + typed + text[at + cut :])).day.appointments)
    except InputError as error:
        assert error.faults  # noqa: PT017


def test_every_key_and_column_is_in_the_reference():
    docs = Path(__file__).parents[2] / "docs"
    page = (docs / "files.md").read_text("utf-8") + (docs / "history.md").read_text("utf-8")
    keys = {key for section in (*SECTIONS.values(), AppointmentListing) for key in section.model_fields}
    assert [key for key in (*keys, *COLUMNS, *SERVER_COLUMNS) if f"`{key}`" not in page] == []
