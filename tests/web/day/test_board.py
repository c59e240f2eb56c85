"""The day's board in Chromium, by pointer and by keyboard."""

import re

import pytest
from playwright.sync_api import expect
from support.day_board import CASES, LISTS, ROOMS, evaluated, saved_lists, small_day, with_lists

pytestmark = pytest.mark.xdist_group("page")
expect.set_options(timeout=30_000)


@pytest.fixture
def site(served, tab, tmp_path):
    site = with_lists(served(small_day(tmp_path / "own")))
    tab.goto(site.url)
    return site


def case(tab, name):
    return tab.locator(f'[data-case="{name}"]')


def room(tab, name):
    return tab.locator(f'[data-room="{name}"]')


def is_at(tab, name, where):
    expect(case(tab, name)).to_have_attribute("aria-label", re.compile(where))


def hears(tab, words):
    expect(tab.get_by_role("status").filter(has_text=words)).to_have_count(1)


def shown(risk):
    return "<0.1%" if 0 < risk < 0.0005 else f"{100 * risk:.1f}".removesuffix(".0") + "%"


def point_at(tab, element, share=0.5):
    """Move the pointer to so much of an element's width."""
    box = element.bounding_box()
    tab.mouse.move(box["x"] + share * box["width"], box["y"] + box["height"] / 2, steps=3)


def pick_up(tab, name):
    point_at(tab, case(tab, name))
    tab.mouse.down()


def press(tab, *keys):
    for key in keys:
        tab.keyboard.press(key)


def test_a_dragged_case_shows_the_risks_that_evaluate_then_gives_and_is_undone(site, tab):
    before = shown(evaluated(site).risk)
    pick_up(tab, "a")
    point_at(tab, case(tab, "e"), 0.2)
    expect(tab.locator(".landing span")).to_have_text("09:10")
    expect(room(tab, "OR3").locator(".would .badge")).to_have_text("<0.1%")
    foretold = [room(tab, name).locator(".would .badge").inner_text() for name in ("OR1", "OR2")]
    foretold_day = tab.locator("#day-would").inner_text()
    tab.mouse.up()
    is_at(tab, "a", "OR2 at 09:10")

    saved = evaluated(site)
    assert saved_lists(site) == {"OR1": [("b", 480), ("c", 550)], "OR2": [("d", 480), ("a", 550), ("e", 620)]}
    assert foretold == [shown(server["risk"]) for server in saved.data["servers"]]
    assert foretold == tab.locator(".day-row:not(.unused) .room-risk").all_inner_texts()
    assert foretold_day == f"→ {shown(saved.risk)}"

    pick_up(tab, "c")
    point_at(tab, case(tab, "e"), 0.9)
    tab.mouse.up()
    expect(tab.locator(".meter")).to_contain_text("Over the limit")
    after = shown(evaluated(site).risk)
    expect(tab.locator("#day-risk")).to_have_text(after)

    press(tab, "Control+z", "Control+z")
    is_at(tab, "a", "OR1 at 08:00")
    expect(tab.locator("#day-risk")).to_have_text(before)
    assert saved_lists(site) == LISTS
    press(tab, "Control+y", "Control+y")
    expect(tab.locator("#day-risk")).to_have_text(after)


def test_a_case_dropped_on_free_time_starts_then_and_one_dropped_elsewhere_stays(site, tab):
    revision = site.workspace.revision
    pick_up(tab, "b")
    point_at(tab, tab.locator("h1"))
    tab.mouse.up()
    pick_up(tab, "b")
    point_at(tab, case(tab, "d"))
    press(tab, "Escape")
    tab.mouse.up()
    hears(tab, "b stays where it was.")
    assert site.workspace.revision == revision

    above = case(tab, "c").bounding_box()
    below = room(tab, "OR3").bounding_box()
    pick_up(tab, "b")
    tab.mouse.move(above["x"] + above["width"] / 2, below["y"] + below["height"] / 2, steps=3)
    tab.mouse.up()
    is_at(tab, "b", "OR3 at 10:20")


def test_the_keyboard_alone_moves_pins_lengthens_and_cancels(site, tab):
    tab.get_by_label("Zoom").focus()
    press(tab, "Tab", "ArrowRight", "Space", "ArrowDown", "ArrowLeft")
    hears(tab, "OR2 at 09:10. Its risk would be")
    press(tab, "Shift+ArrowRight", "Space")
    hears(tab, "b is in OR2 at 09:15.")
    expect(case(tab, "b")).to_be_focused()

    press(tab, "t")
    is_at(tab, "b", "pinned to its time")
    press(tab, "Enter", "Tab", "Tab", "Tab", "Control+a", "2", "0", "Enter")
    is_at(tab, "b", "80 min")
    press(tab, "Escape", "ArrowLeft", "Delete")
    hears(tab, "d is cancelled.")
    expect(case(tab, "b")).to_be_focused()

    assert saved_lists(site) == {"OR1": [("a", 480), ("c", 550)], "OR2": [("b", 555), ("e", 645)]}
    expect(tab.locator("#day-risk")).to_have_text(shown(evaluated(site).risk))


def test_replanning_keeps_the_pins_and_lists_what_moved(site, tab):
    case(tab, "e").click()
    tab.get_by_label("Start", exact=True).fill("10:00")
    tab.get_by_role("button", name="Move", exact=True).click()
    is_at(tab, "e", "OR2 at 10:00")
    tab.get_by_role("button", name="Pin to time").click()
    is_at(tab, "e", "pinned to its time")
    tab.get_by_role("button", name="Pin to room").click()
    is_at(tab, "e", "pinned to its room")
    room(tab, "OR1").locator(".room-head").click()
    tab.get_by_role("button", name="Close this room").click()
    expect(tab.locator(".day-tray .case")).to_have_count(3)

    tab.get_by_role("button", name="Replan").click()

    expect(tab.locator(".day-moved")).to_be_visible()
    is_at(tab, "e", "OR2 at 10:00")
    is_at(tab, "d", "OR2 at 08:00")
    assert sorted(tab.locator(".day-moved .link").all_inner_texts()) == ["a", "b", "c"]
    assert evaluated(site).broken_rules == []
    expect(tab.locator("#day-risk")).to_have_text(shown(evaluated(site).risk))
    tab.get_by_role("button", name="Undo").click()
    expect(tab.locator(".day-tray .case")).to_have_count(3)


def test_an_added_case_is_put_where_the_risk_is_least_and_a_broken_rule_is_shown(site, tab):
    tab.get_by_role("button", name="Add case").click()
    tab.get_by_label("Name or number").fill("a")
    tab.get_by_label("Average minutes").fill("20")
    tab.get_by_label("Spread in minutes").fill("5")
    press(tab, "Enter")
    expect(tab.get_by_role("dialog")).to_contain_text('There is a case "a" already.')
    tab.get_by_label("Name or number").fill("f")
    press(tab, "Enter")
    expect(case(tab, "f")).to_be_focused()

    tab.get_by_role("button", name="Put where the risk is least").click()
    is_at(tab, "f", "OR2 at 10:20")
    tab.get_by_label("Start", exact=True).fill("7:30")
    press(tab, "Enter")
    expect(tab.locator(".day-broken")).to_contain_text("f starts at 07:30, before OR2 opens at 08:00.")
    is_at(tab, "f", "breaks a rule")


def test_hostile_text_stays_text(served, tab, tmp_path):
    markup = """<img src=x onerror="alert('x')">"]\\"""
    cases = [CASES[0] | {"Case": markup, "type": "<b>Hip</b>", "<i>Note</i>": "<script>1</script>"}]
    cases.append(CASES[1] | {"Case": "__proto__"})
    rooms = [ROOMS[0] | {"id": markup}, ROOMS[1] | {"id": "constructor"}]
    site = served(small_day(tmp_path / "own", cases, servers=rooms))
    tab.goto(with_lists(site, {markup: [(markup, 480), ("__proto__", 550)]}).url)

    tab.locator(".case").first.click()
    expect(tab.locator(".day-panel h2")).to_have_text(markup)
    expect(tab.locator(".day-panel dl")).to_contain_text("<i>Note</i><script>1</script>")
    press(tab, "r")
    hears(tab, f"{markup} is pinned to its room.")
    press(tab, "Space", "ArrowDown", "Space")
    hears(tab, f"{markup} is in constructor at 08:00.")

    assert saved_lists(site) == {markup: [("__proto__", 480)], "constructor": [(markup, 480)]}
    assert evaluated(site).broken_rules == []
    assert tab.locator(".day-board :is(img, script, i)").count() == 0


def test_a_clinic_is_one_row_with_its_list(served, tab, tmp_path):
    problem = small_day(tmp_path / "own", CASES[:3], model="timing", servers=ROOMS[:1], risk={})
    site = with_lists(served(problem), {"OR1": LISTS["OR1"]})
    tab.goto(site.url)

    case(tab, "c").click()
    press(tab, "Space", "Shift+ArrowRight", "Shift+ArrowRight")
    hears(tab, "A patient would wait")
    press(tab, "Enter")

    expect(tab.locator(".day-list tr.selected td").first).to_have_text("10:30")
    expect(tab.locator(".day-row")).to_have_count(1)
    expect(tab.locator("#day-risk")).to_have_text(shown(evaluated(site).holdout["risk"]))
