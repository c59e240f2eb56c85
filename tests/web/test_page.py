"""The page in Chromium: the set-up, planning, and taking the plan away."""

import openpyxl
import pytest
from playwright.sync_api import expect
from support.page import slow_to_prove

import slotwright
from slotwright import examples

pytestmark = pytest.mark.xdist_group("page")
expect.set_options(timeout=60_000)

EXPORT = examples.problem_file("surgical-day").with_name("history.csv")
MARKUP = "<img src=x onerror=alert(1)>"
LIST = f"Case no,Operation,{MARKUP}\n007,Cataract,{MARKUP}\n{MARKUP},Hip replacement,=1+1\n009,Bowel resection,\n"


def button(tab, name):
    return tab.get_by_role("button", name=name, exact=True)


def choose(tab, part, name, content):
    tab.get_by_label(f"{part}: choose a file").set_input_files({"name": name, "mimeType": "", "buffer": content})


def drop(tab, part, name, text):
    files = tab.evaluate_handle(
        "([name, text]) => { const data = new DataTransfer(); data.items.add(new File([text], name)); return data }",
        [name, text],
    )
    tab.get_by_role("region", name=part).locator(".drop-zone").dispatch_event("drop", {"dataTransfer": files})


def test_from_two_files_to_a_spreadsheet_and_through_a_restart(served, tab):
    site = served()
    fetched = []
    tab.on("request", lambda request: fetched.append(request.url))
    tab.goto(site.url)
    tab.get_by_role("button", name="A day of operating rooms").click()

    past = tab.get_by_role("region", name="Past cases")
    choose(tab, "Past cases", "export.xlsx", b"PK\x03\x04 and no more")
    expect(past).to_contain_text("export.xlsx: this is not a workbook that can be read")
    choose(tab, "Past cases", "export.csv", EXPORT.read_bytes())
    expect(past.get_by_label("Duration", exact=True)).to_have_value("Minutes")
    expect(past).to_contain_text("Hernia repair")
    drop(tab, "The day's list", f"{MARKUP}.csv", LIST)
    expect(tab.get_by_role("region", name="The day's list").locator(".sample").nth(1)).to_have_text(MARKUP)
    tab.get_by_label("Risk of running over").fill("5")
    button(tab, "Plan").click()

    expect(tab.get_by_role("heading", level=1)).to_contain_text("for 3 cases")
    assert tab.locator("main img").count() == 0
    saved = slotwright.evaluate(slotwright.load(site.folder / "problem.toml"), site.folder / "result.json")
    assert saved.data["risk_limit"] == 0.05
    tab.get_by_text("About this plan").click()
    expect(tab.locator(".plan-notes")).to_contain_text(f"{saved.risk:.1%}")
    assert all(url.startswith(site.url) for url in fetched)

    site.close()
    tab.goto(served(folder=site.folder).url)
    button(tab, "Download").click()
    with tab.expect_download() as download:
        tab.get_by_role("link", name="Spreadsheet").click()
    with download.value.path().open("rb") as file:
        cells = [cell for row in openpyxl.load_workbook(file).active.iter_rows() for cell in row]
    assert {"007", MARKUP, "009", "=1+1"} <= {cell.value for cell in cells if cell.data_type == "s"}

    button(tab, "Print").click()
    expect(tab.frame_locator(".print-frame").locator("body")).to_contain_text(MARKUP)
    tab.keyboard.press("Control+z")
    expect(tab.get_by_label("Risk of running over")).to_have_value("5%")


def test_an_example_is_one_click_away(served, tab):
    tab.goto(served().url)
    tab.get_by_role("button", name="Primary care").click()
    expect(tab.get_by_role("heading", level=1)).to_contain_text("Book 14 appointments")


def test_stop_keeps_the_best_plan_after_a_reload_too(served, tab, tmp_path):
    site = served(slow_to_prove(tmp_path))
    tab.goto(site.url)
    button(tab, "Plan").click()
    expect(tab.get_by_role("button", name="Stop")).to_be_focused()
    tab.reload()
    expect(button(tab, "Stop and keep this plan")).to_be_focused()
    tab.keyboard.press("Enter")
    expect(button(tab, "Download")).to_be_visible()
    assert site.workspace.result["stopped_by"] == "interrupt"
    expect(tab.locator(".plan-notes")).to_contain_text("before a proof")


def test_rooms_are_typed_in_by_keyboard_while_the_server_answers(served, tab):
    site = served(examples.problem_file("surgical-day"))
    tab.goto(site.url)
    tab.get_by_label("Room, room 1").focus()
    for text in ("07:30", "half five", "20"):
        tab.keyboard.press("Tab")
        tab.keyboard.type(text, delay=20)
    expect(tab.get_by_label("Closes, room 1")).to_have_attribute("aria-invalid", "true")
    expect(tab.get_by_role("region", name="Rooms")).to_contain_text('"half five" is not a time')
    expect(tab.get_by_label("Turnover (minutes), room 1")).to_be_focused()
    tab.keyboard.press("Shift+Tab")
    tab.keyboard.type("08:30\n")
    expect(tab.locator(".notice.bad")).to_have_count(0)
    assert site.workspace.rows("servers")[0] == {
        "id": "OR1",
        "opens": "07:30",
        "closes": "08:30",
        "cost": "12",
        "turnover": "20",
    }


def test_where_no_plan_exists_the_page_says_why(served, tab, tmp_path):
    problem = examples.write("surgical-day", tmp_path / "own")
    problem.with_name("cases.csv").write_text("type\n" + "Hip replacement\n" * 5)
    problem.with_name("rooms.csv").write_text("id,opens,closes\nOR1,08:00,12:00\n")
    site = served(problem)
    tab.goto(site.url)
    button(tab, "Plan").click()
    expect(tab.get_by_role("alert")).to_contain_text("No plan exists.There is too little room time")
    assert site.workspace.result is None
