"""Health checks, ejection, and servers that come and go by command."""
import json

from lab.messages import answer, request
from lab.network import endpoint
from lab.servers import ScriptedServer
from lab.waiting import wait_for
from support import pool, workers

QUICK = {"every": "50ms", "fails": 2, "passes": 2}


def two_servers(lab, **settings):
    lab.other = ScriptedServer(lab.hosts["main"], "other", 8081)
    return pool(servers=[lab.server_endpoint("main", port=port) for port in (8080, 8081)],
                **settings)


def listed(lab, port=8080):
    servers = json.loads(lab.gateway.command("server", "list", "--json"))["servers"]
    return next(row for row in servers if row["pool"] == "main" and
                row["address"].endswith(f":{port}"))


def becomes(lab, state, last_check, port=8080):
    wait_for(f"the server to be {state}", lambda: {"state": state, "last_check": last_check}.items()
             <= listed(lab, port).items())


def who_serves(lab, count=12):
    """Each on a connection of its own, so that every worker has some."""
    return {lab.connect().ask()["Served-By"] for _ in range(count)}


def test_a_server_that_fails_its_checks_gets_nothing_from_any_worker_until_it_passes(lab):
    lab.start(workers(2), two_servers(lab, health={"path": "/healthz?deep=1", **QUICK}))
    becomes(lab, "up", "status 200")
    assert lab.main.requests[0].target == "/healthz?deep=1"
    assert lab.main.requests[0]["Host"] == lab.server_endpoint("main")
    assert lab.main.peers[0] == "198.18.1.1"

    lab.main.replies("/healthz?deep=1", answer(status=103, body=None) + answer(status=500))
    becomes(lab, "down", "status 500")
    assert who_serves(lab) == {"other"}

    lab.other.replies("/healthz?deep=1", b"SSH-2.0\r\n\r\n")
    becomes(lab, "down", "broken answer", 8081)
    assert lab.connect().ask().status == 503

    lab.main.scripts.clear()
    becomes(lab, "up", "status 200")
    assert who_serves(lab) == {"main"}
    wait_for("the news", lambda: "shop/main is up again: status 200" in lab.gateway.log)


def test_a_check_ends_at_its_timeout_and_without_a_path_only_connects(lab):
    release = lab.main.holds("/healthz")
    lab.start(pool(health={"path": "/healthz", "timeout": "50ms", **QUICK}),
              pool("quarantine", health=QUICK))
    becomes(lab, "down", "timed out")
    release.set()
    wait_for("a connection", lambda: "connected" in lab.gateway.command("server", "list"))
    assert not lab.quarantine.requests
    lab.quarantine.stop()
    wait_for("a refusal", lambda: "no connection" in lab.gateway.command("server", "list"))


def test_five_failed_requests_in_a_row_eject_a_server_but_never_the_last_half(lab):
    connection = lab.start(two_servers(lab)).connect()
    lab.main.replies("/", answer(status=500))
    assert [connection.ask().status for _ in range(12)] == [500, 200] * 6

    lab.main.replies("/", answer(status=503))
    assert [connection.ask().status for _ in range(14)] == [503, 200] * 5 + [200] * 4
    lab.other.replies("/", b"not HTTP\r\n\r\n")
    assert [connection.ask().status for _ in range(6)] == [502] * 6
    assert [listed(lab, port)["ejections"] for port in (8080, 8081)] == [1, 0]


def test_a_server_is_added_drained_and_removed_on_every_worker(lab):
    lab.hosts["main"].add_addresses("eth0", "198.18.1.7/24")
    ScriptedServer(lab.hosts["main"], "new", 8081)
    old, new = lab.server_endpoint("main"), endpoint("198.18.1.7", 8081)
    command = lab.start(workers(2)).gateway.command
    assert command("server", "add", new) == f"{new} of shop/main is up.\n"
    assert who_serves(lab) == {"main", "new"}

    command("server", "drain", new)
    release = lab.main.holds("/slow")
    waiting = lab.connect()
    waiting.send(request("/slow"))
    wait_for("the request", lambda: lab.main.requests[-1].target == "/slow")
    assert "draining, with 1 request under way. No server" in command("server", "drain", old)
    assert lab.connect().ask().status == 503
    command("server", "add", new)
    assert who_serves(lab) == {"new"}
    release.set()
    assert waiting.read_answer().status == 200
    wait_for("its connections to close", lambda: listed(lab)["connections"] == 0)
    assert listed(lab)["state"] == "drained"

    command("server", "remove", new)
    command("server", "add", old)
    assert who_serves(lab) == {"main"} and new not in command("server", "list")

    for words, cause in [(["add", "10.9.9.9:80"], "no route leads to it"),
                         (["add", "198.18.1.1:80"], "the gateway's own addresses"),
                         (["add", "example.com:80"], "is not a host's address and a port"),
                         (["add", new, "--pool", "quarentine"], 'did you mean "quarantine"'),
                         (["drain", new], "is in no pool"),
                         (["remove", old, "--pool", "quarantine"], "is in no such pool")]:
        refused = lab.gateway.attempt("server", *words)
        assert refused.returncode == 1 and cause in refused.stderr
