"""Who is let in, and what a request can reach."""

import json
from urllib.parse import urlsplit

import pytest
from support.page import Site

from slotwright.problem import limits


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    with Site(tmp_path_factory.mktemp("guard") / "work") as made:
        made.post("setup/start", {"name": "waiting-list"})
        (made.folder.parent / "private.csv").write_text("date,at_most\n2020-01-01,3\n")
        yield made


def test_the_page_has_a_strict_policy(site):
    response = site.request("GET", "")
    policy = response.getheader("Content-Security-Policy")
    assert response.status == 200
    assert "default-src 'none'" in policy
    assert "unsafe" not in policy


@pytest.mark.parametrize("path", ["/", "/api/state", "/static/api.js", "/wrong/api/state", "/%C3%A9/api/state"])
def test_a_request_without_the_token_is_refused(site, path):
    assert site.request("GET", path).status == 403


@pytest.mark.parametrize(
    "headers",
    [{"Host": "other.example"}, {"Origin": "http://other.example"}, {"Origin": "null"}, {"Origin": "http://127.0.0.1"}],
)
def test_a_request_under_another_name_or_origin_is_refused(site, headers):
    revision = site.workspace.revision
    assert site.request("POST", "api/undo", "{}", headers | {"X-Revision": revision}).status == 403
    assert site.workspace.revision == revision


def test_the_address_that_a_browser_is_started_with_works_once(site):
    path = urlsplit(site.url_for_once).path
    assert site.request("GET", path).getheader("Location") == urlsplit(site.url).path
    assert site.request("GET", path).status == 403


@pytest.mark.parametrize("path", ["static/../routes.py", "static/%2e%2e/routes.py", "download/..%2Fprivate.csv"])
def test_no_path_leads_out(site, path):
    assert site.request("GET", path).status == 404


@pytest.mark.parametrize(
    ("path", "body"),
    [
        ("setup/set", {"key": "history.file", "value": "../private.csv"}),
        ("setup/set", {"key": "lists.booked", "value": "../private.csv"}),
        ("setup/set", {"key": "history.type", "value": {"file": "../private.csv"}}),
        ("setup/set", {"key": "capacities", "value": [{"stay": "nights", "at_most": "../private.csv"}]}),
        ("setup/example", {"name": "../examples/endoscopy"}),
        ("setup/upload/scenarios", b"1"),
        ("setup/servers/set", {"row": 99, "heading": "id", "text": "S"}),
        ("setup/remove-key", {"name": "risk.limit"}),
        ("plan", {"time_limit": -1}),
        ("undo", b"["),
    ],
)
def test_a_bad_request_gets_a_sentence_and_changes_nothing(site, path, body):
    before = (site.folder / "problem.toml").read_text()
    status, answer = site.post(path, body)
    assert status == 422
    assert answer["faults"]
    assert (site.folder / "problem.toml").read_text() == before


def test_an_upload_over_the_readers_limit_is_refused_unread(site):
    headers = {"Content-Length": str(limits.LIST_FILE + limits.MEGABYTE)}
    response = site.request("POST", "api/setup/upload/appointments?name=big.csv", b"", headers)
    assert "big.csv: 21.0 MB is over the limit of 20 MB" in json.loads(response.content)["faults"][0]


def test_a_change_from_a_page_that_is_behind_is_refused(site):
    response = site.request("POST", "api/undo", "{}", {"X-Revision": "0"})
    assert response.status == 409
    assert json.loads(response.content)["state"]["undo"] == "Start new work"
