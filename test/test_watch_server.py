"""The live view's server, and what it is given to serve."""

import json
import math

import pytest

from srwo_ros.core.errors import SrwoError
from srwo_ros.core.estimators.estimate import SourceStatus
from srwo_ros.sim.live import Played
from srwo_ros.watch.body import Body, State
from srwo_ros.watch.frame import MOST_SOURCES, Player, frame_of
from srwo_ros.watch.server import Server
from support.browser import chromium
from support.files import SECOND
from support.watching import ask, post

PAGE = "what srwo serves"


class CountingView:
    def __init__(self):
        self.asked = []

    def frame(self):
        self.asked.append("frame")
        return {"secret": 1}

    def act(self, request):
        if "refuse" in request:
            raise SrwoError("refused")
        self.asked.append(request)
        return "done"

    def rest(self):
        pass


@pytest.fixture(scope="module")
def running():
    server = Server(None)
    with server.serving(PAGE, CountingView()):
        yield server


@pytest.fixture
def server(running):
    running.view.asked.clear()
    return running


def test_it_listens_on_loopback_and_answers_its_own_page(server):
    assert server.socket.getsockname()[0] == "127.0.0.1"
    assert post(server.url, "/frame") == {"secret": 1}
    assert post(server.url, "/act", action="ban") == {"is_done": True, "message": "done"}
    assert post(server.url, "/act", refuse=1) == {"is_done": False, "message": "refused"}
    # As through `ssh -L 9000:127.0.0.1:PORT`.
    assert ask(server.url, "POST", "/frame", Host="localhost:9000", Origin="http://localhost:9000").status == 200


@pytest.mark.parametrize("path", ["/frame", "/act"])
@pytest.mark.parametrize(
    "headers",
    [
        {},
        {"Origin": "null"},
        {"Origin": "http://other.example"},
        {"Origin": "http://127.0.0.1:1"},
        {"Host": "rebound.example", "Origin": "http://rebound.example"},
        {"Host": "localhost.example", "Origin": "http://localhost.example"},
    ],
)
def test_another_site_can_neither_read_nor_press(server, path, headers):
    answer = ask(server.url, "POST", path, '{"action": "ban"}', **headers)
    assert (answer.status, server.view.asked) == (403, [])
    assert not answer.getheader("Access-Control-Allow-Origin")


def test_a_get_gives_the_empty_page_alone_which_cannot_be_framed(server):
    page = ask(server.url, "GET", "/")
    assert (page.body, page.getheader("Content-Security-Policy")) == (PAGE.encode(), "frame-ancestors 'none'")
    assert [ask(server.url, "GET", path).status for path in ("/frame", "/act", "/../server.py")] == [404] * 3
    assert (ask(server.url, "GET", "/", Host="rebound.example").status, server.view.asked) == (403, [])


def test_in_a_real_browser_another_site_gets_no_button_and_no_frame(server):
    other = Server(None)
    with other.serving(f'<iframe src="{server.url}"></iframe>', CountingView()), chromium() as browser:
        page = browser.new_page()
        page.goto(other.url)
        page.evaluate(
            """(url) => Promise.allSettled(["frame", "act"].flatMap((path) => ["cors", "no-cors"].map((mode) =>
                fetch(url + path, { method: "POST", mode, body: '{"action": "ban"}' }))))""",
            server.url,
        )
        assert (server.view.asked, PAGE in page.frames[1].content()) == ([], False)


@pytest.mark.parametrize("body", ["", "[1]", "{", "[" * 4000, b"\xff"])
def test_a_bad_request_is_refused(server, body):
    answer = ask(server.url, "POST", "/act", body, Origin=server.url.rstrip("/"))
    assert (answer.status, b"JSON object" in answer.body, server.view.asked) == (400, True, [])


@pytest.mark.parametrize("command", ["watch", "demo"])
def test_a_taken_port_gets_one_clear_error(ros, srwo, server, command, monkeypatch):
    monkeypatch.chdir(ros.folder)
    outcome = srwo(command, "--port", server.server_port)
    assert (outcome.status, outcome.out, outcome.err.count("\n")) == (2, "", 1)
    assert f"port {server.server_port}: another program has it; give another --port" in outcome.err
    assert not (ros.folder / "results").exists()


def body_with(name, observer, source_ids, score=lambda _: 1.0):
    body = Body(name, observer)
    body.sources = [SourceStatus(each, 1.0, score(each), 1, 0, "trusted", "") for each in source_ids]
    return body


def test_the_error_is_against_the_truth_at_the_estimate_s_own_stamp():
    body = Body("", "/observer")
    for tick in range(10):
        body.add_truth(State(tick * SECOND // 10, "", {"x": tick, "y": 0.0, "vx": 10.0}))
    body.state = State(SECOND // 4, "map", {"x": 5.5, "y": 4.0, "vx": 0.0})
    assert body.shown(0)["tracks"]["estimate"]["error"] == 5
    body.state = body.state._replace(stamp=5 * SECOND)
    assert body.shown(0)["tracks"] == {"estimate": {"values": body.state.values, "error": None}}


def test_a_model_with_no_position_has_an_error_and_no_place():
    body = Body("", "/observer")
    body.add_truth(State(0, "", {"dust": 3.0}))
    body.state = State(0, "", {"dust": 1.0, "damp": math.inf}, [1, 0, 0, 1])
    shown = json.loads(json.dumps(body.shown(0), allow_nan=False))
    assert (shown["region"], shown["tracks"]["estimate"]["error"]) == (None, 2)


def test_a_frame_is_bounded_and_keeps_the_worst_sources():
    body = body_with("", "/observer", map(str, range(MOST_SOURCES + 50)), lambda name: 1 / (1 + int(name)))
    frame = frame_of([body], [], [], 0)
    assert frame["sources_left_out"] == 50
    assert {int(each["id"]) for each in frame["sources"]} == set(range(50, MOST_SOURCES + 50))


def test_a_source_node_plays_for_the_nearest_observer_above_it():
    bodies = [body_with(name, f"/{name}/observer".replace("//", "/"), ["gnss"]) for name in ("", "a", "b")]
    played = {"gnss": Played("gnss", "none", 3, True)}
    players = [Player("/a/sensors", "a", 0, played), Player("/c/sensors", "c", 0, played)]
    sources = frame_of(bodies, [], players, 0)["sources"]
    assert {each["label"]: each.get("played", {}).get("node") for each in sources} == {
        "gnss": "/c/sensors",
        "a/gnss": "/a/sensors",
        "b/gnss": None,
    }
