"""The waiting list's board in Chromium."""

import pytest
from playwright.sync_api import expect
from support.lists_board import LISTS, PATIENTS, SESSIONS, evaluated, saved_lists, small_list, with_lists

from slotwright.web.lists.replanning import plan_arguments

pytestmark = pytest.mark.xdist_group("page")


def patient(tab, name):
    return tab.locator(f'[data-patient="{name}"]')


def session(tab, name):
    return tab.locator(f'[data-session="{name}"]')


def assert_list(tab, name, names):
    expect(session(tab, name).locator(".patient-id")).to_have_text(names)


def hold(tab, name):
    patient(tab, name).hover()
    tab.mouse.down()
    tab.locator(".lists-top").hover()
    tab.wait_for_selector("[data-offer]")


def drop(tab, target):
    box = target.bounding_box()
    tab.mouse.move(box["x"] + box["width"] / 2, box["y"] + box["height"] - 3)
    tab.mouse.up()


def test_drag_in_over_the_limit_pin_replan_and_undo(served, tab, tmp_path):
    site = with_lists(served(small_list(tmp_path)), LISTS | {"S3": ["c", "d"]})
    tab.goto(site.url)
    hold(tab, "e")
    expect(session(tab, "S2")).to_contain_text("No match")
    offered = session(tab, "S1").locator(".session-offer").inner_text()
    drop(tab, session(tab, "S1"))

    assert_list(tab, "S1", ["a", "b", "e"])
    result = evaluated(site)
    risk = f"{result.data['servers'][0]['risk']:.1%}"
    assert offered.split() == ["Too", "risky", "→", risk]
    expect(session(tab, "S1").locator(".badge.bad")).to_contain_text(risk)
    expect(tab.locator(".lists-notices p")).to_have_text(result.broken_rules)
    expect(tab.get_by_role("img", name="Ward: 2 of 1 in use, over")).to_be_visible()

    patient(tab, "e").click()
    tab.get_by_role("button", name="Pin to this session").click()
    expect(patient(tab, "e").get_by_role("img", name="pinned")).to_be_visible()
    tab.get_by_label("Replan for").select_option("calm")
    tab.get_by_role("button", name="Replan", exact=True).click()
    tab.wait_for_selector(".moved")
    expect(tab.locator(".moved tbody td")).to_have_text(["a", "S1, Berg, Mon 1 Mar", "Waiting"])
    assert plan_arguments(site.workspace, False)["gap"] == 0.02
    assert saved_lists(site) == {"S1": ["b", "e"], "S2": ["f"], "S3": ["c", "d"]}

    tab.get_by_role("button", name="Undo").click()
    assert_list(tab, "S1", ["a", "b", "e"])
    hold(tab, "b")
    tab.locator(".waiting").hover()
    tab.mouse.up()
    assert_list(tab, "S1", ["a", "e"])
    expect(tab.locator(".waiting .patient-id")).to_have_text(["b"])


def test_by_keyboard_alone_a_patient_is_booked_moved_across_and_put_back(served, tab, tmp_path):
    site = with_lists(served(small_list(tmp_path)))
    tab.goto(site.url)
    tab.get_by_label("Why they wait").focus()

    def press(keys):
        for key in keys.split():
            tab.keyboard.press(key)

    press("Tab ArrowDown")
    expect(patient(tab, "e")).to_be_focused()
    press("Space ArrowRight ArrowRight ArrowUp")  # past S2, which is another surgeon's
    expect(tab.get_by_role("status").filter(has_text="S3, Berg, Tue 9 Mar. Fits.")).to_contain_text("Before c")
    press("Space")
    assert_list(tab, "S3", ["e", "c"])
    expect(patient(tab, "e")).to_be_focused()

    press("Space Shift+ArrowLeft Space")
    assert_list(tab, "S2", ["f", "e"])
    expect(patient(tab, "e")).to_contain_text("May not go here")
    press("Space ArrowLeft Escape Space Home Space")
    expect(tab.locator(".waiting .patient-id")).to_have_text(["d", "e"])
    assert saved_lists(site) == LISTS

    press("Enter")
    expect(tab.locator(".offers tbody td:last-child")).to_have_text(["Book", "Book anyway"])
    press("Shift+Tab Shift+Tab Enter")
    assert_list(tab, "S3", ["c", "e"])


def test_a_long_list_is_searched_and_hostile_text_stays_text(served, tab, tmp_path):
    hostile = '<img src=x onerror="window.broken=1">\'"]'
    many = [PATIENTS[4] | {"Case": f"w{number}"} for number in range(120)]
    last = PATIENTS[5] | {"Case": hostile, "surgeon": hostile, "type": hostile, hostile: hostile}
    sessions = [*SESSIONS, SESSIONS[0] | {"id": f"{hostile}4", "surgeon": hostile}]
    tab.goto(with_lists(served(small_list(tmp_path, [*PATIENTS, *many, last], servers=sessions))).url)
    rows = tab.locator(".waiting .patient")
    expect(rows).to_have_count(50)
    tab.get_by_role("button", name="Show more").click()
    expect(rows).to_have_count(100)

    tab.get_by_label("Search").fill("ONERROR")
    expect(rows.locator(".patient-id")).to_have_text([hostile])
    rows.click()
    expect(tab.get_by_role("dialog").get_by_role("heading", level=2)).to_have_text(f"{hostile}: {hostile}")
    tab.get_by_role("button", name="Book: ").click()
    tab.get_by_label("Show", exact=True).select_option("Dahl")
    expect(tab.locator(".session")).to_have_count(1)
    tab.locator(".found-booked button").click()
    expect(tab.locator(".session .patient:focus .patient-id")).to_have_text(hostile)
    assert (tab.locator(".lists-board img").count(), tab.evaluate("window.broken")) == (0, None)
