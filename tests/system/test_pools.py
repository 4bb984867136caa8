"""Server connections: reuse, choice, failure and broken answers."""
import threading

import pytest

from lab.messages import answer, chunked, noise, request
from lab.network import LISTEN, endpoint
from lab.servers import ScriptedServer
from lab.waiting import wait_for
from support import counted, lanes, lasting, pool, rule, service

CHUNKED = "Transfer-Encoding: chunked"

BROKEN = {
    "nothing": b"",
    "not HTTP": b"SSH-2.0-OpenSSH_9.2\r\n\r\n",
    "half a head": b"HTTP/1.1 200 OK\r\nContent-Le",
    "two lengths": answer("Content-Length: 1", body=b"ab"),
    "a folded line": answer("X-A: 1", " 2"),
    "an oversize head": answer("X-A: " + "x" * 70_000),
    "a 101 that nobody asked for": answer("Connection: upgrade", "Upgrade: websocket", status=101,
                                          body=None),
}


def two_servers(lab):
    return pool(servers=[lab.server_endpoint("main", port=port) for port in (8080, 8081)],
                connect_timeout="300ms")


def close_once(server):
    """The server closes a connection, as idle, at the moment when a request for /race is on it."""
    def close(connection, asked):
        del server.scripts["/race"]
        connection.read_body(asked)
        connection.close()

    server.scripts["/race"] = close


def test_clients_share_one_server_connection_in_turn(live):
    for client in range(10, 20):
        assert live.connect(client).ask("/", "Connection: close").status == 200
    assert len(live.main.peers) == 1


def test_a_server_that_says_close_is_not_reused_and_the_client_stays(live):
    live.main.replies("/close", answer("Connection: close"))
    connection = live.connect()
    assert [connection.ask(target).status for target in ("/close", "/")] == [200, 200]
    assert len(live.main.peers) == 2


def test_a_pooled_connection_that_the_server_closed_is_forgotten(live):
    connection = live.connect()
    connection.ask()
    live.main.hang_up()
    wait_for("the pool to empty", lambda: live.gateway.status()["connections"]["servers"] == 0)
    assert connection.ask(method="POST", body=b"once").status == 200


def test_bytes_beyond_an_answer_reach_nobody(live):
    live.main.replies("/extra", answer(body=b"first") + answer(body=b"poison"))
    connection = live.connect()
    assert connection.ask("/extra").body == b"first"
    assert live.connect(11).ask("/mine").body == connection.ask("/mine").body == b"/mine"


@pytest.mark.parametrize("method", ["GET", "HEAD", "OPTIONS"])
def test_a_safe_request_is_sent_again_when_its_pooled_connection_closes(lab, method):
    connection = lab.start(rule("requests > 3")).connect()
    connection.ask()
    close_once(lab.main)
    assert connection.send(request("/race", method=method)).read_head().status == 200
    assert lab.main.requests[1] == lab.main.requests[2]
    assert lanes(lab.connect(), 2) == "mq"  # it was counted once


@pytest.mark.parametrize("body", [b"", b"pay=1"])
def test_an_unsafe_request_is_never_sent_twice(live, body):
    connection = live.connect()
    connection.ask()
    close_once(live.main)
    assert connection.ask("/race", method="POST", body=body).status == 502
    assert len(live.main.requests) == 2


@pytest.mark.parametrize("raw", BROKEN.values(), ids=BROKEN)
def test_a_broken_answer_gets_502(live, raw):
    live.main.replies("/broken", raw, then_closes=True)
    assert live.connect().ask("/broken").status == 502
    assert live.connect().ask().status == 200


@pytest.mark.parametrize("raw", [answer(body=noise(100_000))[:-1],
                                 answer(CHUNKED, body=None) + chunked(noise(100_000))[:-5]],
                         ids=["by length", "chunked"])
def test_an_answer_cut_short_does_not_look_whole(live, raw):
    live.main.replies("/cut", raw, then_closes=True)
    with pytest.raises(ConnectionError):
        live.connect().ask("/cut")


def test_a_reset_does_not_pass_for_the_end_of_an_unframed_answer(live):
    head_arrived = threading.Event()

    def crash(server, _):
        server.send(answer(body=None) + b"the first half")
        head_arrived.wait(15)
        server.reset()

    live.main.scripts["/"] = crash
    connection = live.connect().send(request())
    head = connection.read_head()
    head_arrived.set()
    with pytest.raises(ConnectionError):
        connection.read_body(head)


def test_the_least_busy_server_is_chosen(lab):
    servers = [lab.main, ScriptedServer(lab.hosts["main"], "second", 8081)]
    releases = [server.holds("/held") for server in servers]
    held = lab.start(two_servers(lab)).connect().send(request("/held"))
    busy, = wait_for("a request", lambda: [server for server in servers if server.requests])
    assert busy.name[0] not in lanes(lab.connect(11), 10)
    for release in releases:
        release.set()
    assert held.read_answer()["Served-By"] == busy.name


def test_equally_idle_servers_share_the_requests(lab):
    ScriptedServer(lab.hosts["main"], "second", 8081)
    assert 10 <= lanes(lab.start(two_servers(lab)).connect(), 40).count("s") <= 30


@pytest.mark.parametrize("silent", [False, True], ids=["refusing", "silent"])
def test_a_dead_server_costs_no_request(lab, silent):
    if silent:
        lab.hosts["main"].drop("input", "tcp dport 8081")
    connection = lab.start(two_servers(lab)).connect()
    assert all(connection.ask(method="POST", body=b"once").body == b"once" for _ in range(20))
    assert len(lab.main.requests) == 20 and counted(lab, "events", "connect_failures") < 5


def test_a_pool_gets_503_while_it_is_down_and_then_recovers(live):
    live.main.stop()
    assert live.connect().ask().status == 503
    ScriptedServer(live.hosts["main"], "main")
    wait_for("the pool to recover", lambda: live.connect().ask().status == 200, seconds=20)


def test_a_silent_pool_gets_503_after_connect_timeout(lab):
    lab.hosts["main"].drop("input", "tcp dport 8080")
    lab.start(pool(connect_timeout="300ms"))
    with lasting(0.3):
        assert lab.connect().ask().status == 503


@pytest.mark.parametrize("family", [4, 6])
def test_a_server_that_no_neighbour_owns_gets_503(lab, family):
    nobody = endpoint(lab.subnets["main"].address(99, family), 8080)
    assert lab.start(pool(servers=[nobody], connect_timeout="300ms")).connect().ask().status == 503


def test_the_gateways_own_answer_to_head_has_no_body(live):
    live.main.stop()
    connection = live.connect().send(request(method="HEAD"))
    connection.half_close()
    assert connection.read_head().status == 503 and connection.read_to_end() == b""


def test_services_are_told_apart_by_host_and_by_port(lab):
    other = {"main": [lab.server_endpoint("quarantine")]}
    lab.start(service(hosts=["shop.example"]),
              service("blog", listen=[endpoint(LISTEN[4])], hosts=["*.blog.example"], pools=other),
              service("admin", listen=[endpoint(LISTEN[4], 81)], pools=other))
    connection = lab.connect()
    for host in ("shop.example", "SHOP.Example", "shop.example:80", "shop.example."):
        assert connection.ask(host=host)["Served-By"] == "main", host
    assert connection.ask(host="a.blog.example")["Served-By"] == "quarantine"
    assert lab.connect(port=81).ask()["Served-By"] == "quarantine"


def test_an_unknown_host_gets_421(lab):
    lab.start(service(hosts=["shop.example"]))
    assert lab.connect().ask(host="other.example").status == 421 and not lab.main.requests
