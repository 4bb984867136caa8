"""Rows of docs/overload.md that need a kernel's TCP, or the control core's files and sockets."""
import os

import pytest

from lab.messages import request
from lab.servers import ScriptedServer
from lab.waiting import wait_for
from support import counted, lanes, limits, pool, rule


def test_an_address_is_held_to_its_cap_until_it_closes_a_connection(lab):
    lab.start(limits(connections_per_address=3))
    held = [lab.connect() for _ in range(3)]
    assert all(connection.ask().status == 200 for connection in held)
    with pytest.raises(OSError):
        lab.connect().ask()
    assert lab.connect(11).ask().status == 200
    assert "connections_per_address" in lab.gateway.command("status")
    held[0].close()
    wait_for("the close", lambda: lab.gateway.status()["connections"]["clients"] == 3)
    assert lab.connect().ask().status == 200


def test_unfinished_bodies_give_their_seats_to_a_request_that_waits(lab):
    lab.start(pool(max_concurrent=2))
    unfinished = request("/", "Content-Length: 1000", method="PUT") + b"x"
    slow = [lab.connect().send(unfinished) for _ in range(2)]
    wait_for("the seats", lambda: lab.gateway.status()["queues"][0]["active"] == 2)
    assert lab.connect(11).ask().status == 200
    assert counted(lab, "events", "seats_reclaimed") == 1
    assert sorted(each.send(bytes(999)).read_answer().status for each in slow) == [200, 408]


def test_a_log_that_is_not_read_and_a_webhook_that_hangs_stop_no_request(lab):
    os.mkfifo(lab.directory / "pipe")
    reader = os.open(lab.directory / "pipe", os.O_RDONLY | os.O_NONBLOCK)
    release = ScriptedServer(lab.gateway_host, "hooks", 9000).holds("/hook")
    lab.start(rule("requests > 5"), {"log": {"decisions": "pipe"},
                                     "notify": {"webhook": "http://127.0.0.1:9000/hook"}})
    assert lanes(lab.connect(), 305, target="/" + "x" * 500) == "m" * 5 + "q" * 300
    assert counted(lab, "webhooks", "pending") == 1
    assert lanes(lab.connect(11), 5) == "m" * 5
    assert lab.gateway.status()["decisions"]["written"] < 300
    release.set()
    os.close(reader)
