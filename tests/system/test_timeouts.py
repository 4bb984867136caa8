"""Whoever stalls is let go, and whoever is slow but moving is not."""
import select
import time

from lab.messages import answer, noise, request
from lab.waiting import wait_for
from support import SMALL_WINDOW, lasting, limits, pool

UPGRADE = ("Connection: Upgrade", "Upgrade: websocket")


def trickle(connection, data):
    for byte in data:
        time.sleep(0.1)
        connection.send(bytes([byte]))


def test_an_unfinished_head_gets_408(lab):
    connection = lab.start(limits(head_timeout="300ms")).connect()
    with lasting(0.3):
        assert connection.send(request()[:-2]).read_answer().status == 408
    assert connection.ends() and not lab.main.requests


def test_dripping_does_not_extend_the_time_for_a_head(lab):
    connection = lab.start(limits(head_timeout="300ms")).connect().send(b"GET /")
    wait_for("an answer", lambda: select.select([connection.send(b"x").socket], [], [], 0.05)[0], 5)
    assert connection.read_answer().status == 408


def test_a_connection_that_never_speaks_is_closed(lab):
    connection = lab.start(limits(head_timeout="300ms", idle_timeout="300ms")).connect()
    assert connection.ends() or connection.read_answer().status == 408


def test_an_idle_connection_outlives_head_timeout_and_closes_in_silence(lab):
    connection = lab.start(limits(head_timeout="100ms", idle_timeout="600ms")).connect()
    with lasting(0.6):
        assert connection.ask().status == 200 and connection.read_to_end() == b""


def test_a_stalled_upload_is_ended(lab):
    connection = lab.start(limits(idle_timeout="300ms")).connect()
    with lasting(0.3):
        assert connection.ask("/", "Content-Length: 10", method="PUT").status == 408
    wait_for("the server's release", lambda: lab.gateway.status()["connections"]["servers"] == 0)


def test_a_client_that_stops_reading_is_ended(lab):
    lab.start(limits(idle_timeout="300ms"))
    lab.connect(options=SMALL_WINDOW).send(request("/noise/5000000")).read_head()
    wait_for("the client's end", lambda: lab.gateway.status()["connections"]["clients"] == 0)


def test_a_late_answer_gets_504_and_reaches_nobody_afterwards(lab):
    release = lab.start(pool(timeout="300ms")).main.holds("/late")
    with lasting(0.3):
        assert lab.connect().ask("/late").status == 504
    release.set()
    assert lab.connect().ask("/mine").body == b"/mine" and len(lab.main.requests) == 2


def test_an_answer_that_stalls_is_cut_off(lab):
    lab.start(pool(timeout="300ms")).main.replies("/stall", answer(body=noise(1000))[:-1])
    connection = lab.connect().send(request("/stall"))
    assert connection.read_head().status == 200 and connection.read(999) and connection.ends()


def test_waiting_for_a_slow_server_is_not_idleness(lab):
    lab.start(limits(idle_timeout="300ms", head_timeout="300ms"))
    lab.main.scripts["/"] = lambda server, asked: (time.sleep(0.8), lab.main.serve(server, asked))
    assert lab.connect().ask().status == 200


def test_slow_bodies_that_keep_moving_outlast_every_timeout(lab):
    def echo_slowly(server, asked):
        body = server.read_body(asked).body
        trickle(server.send(answer(body=body).removesuffix(body)), body)

    lab.start(limits(idle_timeout="600ms", head_timeout="600ms"), pool(timeout="600ms"))
    lab.main.scripts["/slow"] = echo_slowly
    connection = lab.connect().send(request("/slow", "Content-Length: 9", method="PUT"))
    trickle(connection, b"unhurried")
    assert connection.read_answer().body == b"unhurried"


def test_a_silent_tunnel_has_its_own_timeout(lab):
    lab.start(limits(idle_timeout="200ms", tunnel_timeout="700ms"))
    lab.main.replies("/socket", answer(*UPGRADE, status=101, body=None))
    connection = lab.connect()
    with lasting(0.7):
        assert connection.ask("/socket", *UPGRADE).status == 101 and connection.ends()
