import pytest

from slotwright import examples

pytestmark = pytest.mark.xdist_group("page")


def test_a_problem_is_planned_from_the_page(served, tab, tmp_path):
    site = served(examples.write("primary-care", tmp_path / "own"))
    tab.goto(site.url)
    tab.get_by_role("button", name="Plan", exact=True).click()
    tab.get_by_role("button", name="Replan").wait_for()
    assert site.workspace.result["status"] == "optimal"
