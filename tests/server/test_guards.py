"""Who may send a request, and how large it may be."""

import pytest
import requests
from servers import serving
from starlette.requests import Request
from starlette.routing import Route

from georoute.inputs.settings import Settings
from georoute.server import limits, planner
from georoute.server.bodies import read_body
from georoute.server.replies import Refusal, json_reply
from georoute.server.served import Served

ELSEWHERE = "https://example.org"


class Note(Settings):
    name: str


async def echo(request):
    return json_reply((await read_body(request, Note)).name)


async def fail(request):
    raise KeyError("a secret")


@pytest.fixture(scope="module")
def url(town):
    """Of a server whose planner has only these endpoints."""
    routes = [
        Route("/", lambda _: json_reply("the map")),
        Route("/echo", echo, methods=["POST"]),
        Route("/fail", fail),
    ]
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(planner, "routes", lambda *_: routes)
        with serving(Served(town)) as url:
            patch.undo()
            yield url


def status(url, path="/openapi.json", **headers):
    named = {name.replace("_", "-"): value for name, value in headers.items()}
    return requests.get(url + path, headers=named).status_code


def test_it_answers_only_to_the_names_of_this_machine(url):
    own = ["localhost", "LOCALHOST:9000", "127.0.0.1:1", "[::1]:8000"]
    assert {status(url, Host=host) for host in own} == {200}
    others = ["example.org", "localhost.example.org", "127.0.0.1.example.org", "192.0.2.1", "a@b"]
    assert {status(url, path, Host=host) for host in others for path in ("/", "/x")} == {403}


def test_a_shared_server_answers_to_addresses_and_its_own_name(town):
    with serving(Served(town), host="Planning.example") as url:
        hosts = ["planning.example:8000", "192.0.2.1:8000", "localhost", "example.org"]
        assert [status(url, Host=host) for host in hosts] == [200, 200, 200, 403]


def test_another_page_is_refused(url):
    assert status(url, Origin=url, Referer=f"{url}/#plan", Sec_Fetch_Site="same-origin") == 200
    for origin in (ELSEWHERE, "null", "http://127.0.0.1:1", f"{url}.example.org"):
        assert status(url, Origin=origin) == status(url, Referer=f"{origin}/page") == 403
        assert requests.post(f"{url}/echo", json={}, headers={"Origin": origin}).status_code == 403
    assert {status(url, Sec_Fetch_Site=site) for site in ("cross-site", "same-site")} == {403}
    asking = {"Origin": ELSEWHERE, "Access-Control-Request-Method": "POST"}
    reply = requests.options(f"{url}/echo", headers=asking)
    assert reply.json()["code"] == "Forbidden"
    assert "Access-Control-Allow-Origin" not in reply.headers


def test_a_link_may_lead_to_the_map_and_no_further(url):
    link = {"Sec_Fetch_Site": "cross-site", "Sec_Fetch_Dest": "document", "Referer": ELSEWHERE}
    assert [status(url, path, **link) for path in ("/", "/?a=1", "/fail")] == [200, 403, 403]
    assert status(url, "/", **link | {"Sec_Fetch_Dest": "iframe"}) == 403


def test_a_body_is_json_of_a_stated_size(url):
    def post(**how):
        reply = requests.post(f"{url}/echo", **how)
        return reply.status_code, reply.json()

    as_json = {"Content-Type": "application/json"}
    assert post(json={"name": "<b>"}) == (200, "<b>")
    assert post(json={"name": "x" * limits.MOST_BODY_BYTES})[0] == 413
    assert post(data=iter([b"{}"]), headers=as_json)[0] == 411
    assert post(data={"name": "a form"})[0] == post()[0] == 415
    assert post(data=b"{", headers=as_json)[0] == post(json=[])[0] == 400
    assert "'file'" in post(json={"name": "a", "file": "b.csv"})[1]["message"]


def test_a_long_url_is_refused_with_the_limit(url):
    reply = requests.get(f"{url}/table/v1/driving/" + "1,1;" * (limits.MOST_URL_BYTES // 4))
    assert (reply.status_code, reply.json()["code"]) == (414, "TooBig")


def test_errors_are_json_that_no_browser_takes_for_a_page(url):
    replies = [requests.get(url + path) for path in ("/<script>", "/echo", "/fail")]
    assert [reply.status_code for reply in replies] == [404, 405, 500]
    for reply in replies:
        assert reply.headers["Content-Type"].startswith("application/json")
        assert reply.headers["X-Content-Type-Options"] == "nosniff"
        assert "secret" not in reply.json()["message"]


def test_a_client_that_hangs_up_is_no_fault_of_the_server():
    async def hang_up():
        return {"type": "http.disconnect"}

    with pytest.raises(Refusal, match="hung up"):
        read_body(Request({"type": "http"}, hang_up), Note).send(None)
