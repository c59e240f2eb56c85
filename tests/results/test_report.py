"""The report, as Chromium shows it."""

import json
import sys

import numpy as np
import pytest
from support import hospital
from support.machines import Machine, needs

import slotwright
from slotwright.results.report.axes import number_axis, time_axis

pytestmark = pytest.mark.xdist_group("report")

MODELS = ("rooms", "timing", "sequence", "robust")
HOSTILE = '"><script>alert(1)</script><img src=x onerror=alert(1)>{{ 7*7 }}'
OTHERS = ("no-plan", "evaluate", "fit", "backtest-rooms", "backtest-timing", "frontier-rooms", "frontier-timing")
PAGES = (*MODELS, *OTHERS, "hostile", "hostile-fit")


@pytest.fixture(scope="module")
def documents():
    past = hospital.past_cases(34)
    hostile = hospital.surgical(
        appointments=[{"id": HOSTILE, "type": HOSTILE, "mean": 150, "sd": 40, HOSTILE: "W" * 200}],
        servers=[{"id": HOSTILE, "closes": 300}],
    )
    rooms = hospital.surgical(appointments=None, history=hospital.history(past))
    timing = hospital.clinic(appointments=None, history=hospital.history(past))
    crammed = [{"id": f"c{k}", "server": "OR1", "start": 477 + 60 * k} for k in range(6)]
    return {model: slotwright.plan(hospital.problem_of(model)) for model in MODELS} | {
        "no-plan": slotwright.plan(hospital.surgical(servers=hospital.theatres(1))),
        "evaluate": slotwright.evaluate(hospital.surgical(), crammed),
        "fit": slotwright.fit(past, type="kind", duration="minutes"),
        "backtest-rooms": slotwright.backtest(rooms, hospital.date(30)),
        "backtest-timing": slotwright.backtest(timing, hospital.date(30)),
        "frontier-rooms": slotwright.frontier(hospital.surgical(), [0.02, 0.1, 0.5]),
        "frontier-timing": slotwright.frontier(hospital.clinic()),
        "hostile": slotwright.plan(hostile),
        "hostile-fit": slotwright.fit([{"kind": HOSTILE, "minutes": 30}], type="kind", duration="minutes"),
    }


@pytest.fixture(scope="module")
def seen(documents, tmp_path_factory):
    needs("chromium", namespaces=True)
    folder = tmp_path_factory.mktemp("pages")
    for name, document in documents.items():
        (folder / f"{name}.html").write_text(document.to_html(), "utf-8")
    with Machine(folder) as machine:
        return json.loads(machine.run(sys.executable, "-m", "support.browser", folder).stdout)


@pytest.mark.parametrize("name", PAGES)
def test_a_page_needs_nothing_else_and_runs_nothing(seen, name):
    assert seen[name]["fetched"] == seen[name]["errors"] == []
    assert seen[name]["desktop"]["active"] == 0
    assert 1 <= seen[name]["sheets"] <= 3


@pytest.mark.parametrize("width", ["desktop", "phone"])
@pytest.mark.parametrize("name", PAGES)
def test_a_page_fits_and_its_labels_can_be_read(seen, name, width):
    page = seen[name][width]
    assert (page["sideways"], page["cut_off"], page["overlaps"]) == (0, 0, 0)
    assert page["smallest"] >= 11
    assert not {"None", "nan", "inf"} & set(page["text"].split())


def test_the_answer_comes_first_and_the_bounds_last(seen, documents):
    headings = seen["rooms"]["desktop"]["headings"]
    assert headings[0] == f"Open {documents['rooms'].objective:.0f} rooms for 6 cases."
    assert headings[1:4] == ["The day", "Each room's list", "Each room's risk"]
    assert headings[-1] == "The solver's bounds"
    assert seen["no-plan"]["desktop"]["headings"][0] == "No plan exists."
    assert "c0 starts at 07:57, before OR1 opens at 08:00." in seen["evaluate"]["desktop"]["text"]


@pytest.mark.parametrize("width", ["desktop", "phone"])
@pytest.mark.parametrize("model", MODELS)
def test_the_gantt_chart_read_off_its_own_axis_gives_the_schedule(seen, documents, model, width):
    page = seen[model][width]
    slots = documents[model].data["schedule"]
    minutes = [60 * int(label[:2]) + int(label[3:]) for label, _ in page["ticks"]]
    line = np.polyfit([x for _, x in page["ticks"]], minutes, 1)
    pixel = line[0]
    assert np.polyval(line, page["starts"]) == pytest.approx([slot["start"] for slot in slots], abs=pixel)
    medians = np.array([[slot["likely_start"][1], slot["likely_finish"][1]] for slot in slots])
    assert np.polyval(line, np.array(page["bars"])) == pytest.approx(medians, abs=pixel)


@pytest.mark.parametrize("name", ["hostile", "hostile-fit"])
def test_markup_in_the_input_is_shown_as_text(seen, name):
    assert HOSTILE in seen[name]["desktop"]["text"]


@pytest.mark.parametrize("values", [[0, 0], [5, 5], [0, 1e-3], [-40, 7], [0, 1e9], [480, 481], [0, 9e5]])
def test_an_axis_holds_its_values_with_few_and_different_labels(values):
    for axis in (number_axis(values), number_axis(values, whole=True), time_axis(values, clock=False)):
        labels = [label for _, label in axis.ticks]
        assert axis.low <= min(values) <= max(values) <= axis.high
        assert 2 <= len(set(labels)) == len(labels) <= 7
