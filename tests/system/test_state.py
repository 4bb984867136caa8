"""What is kept in `state`, through kills and a full disk."""
import contextlib
import http.client
import json
import os
import random
import resource
import select
import socket
import sqlite3
import threading
from pathlib import Path

import pytest

from lab.gateway import BINARY
from lab.waiting import wait_for
from signers import secret_key
from support import clients, lanes, pool, rule, service

STATE = {"state": "state"}
NAMED = clients(identify_by=["header:X-Tenant", "address"])
TIERS = {"clients": {"profiles": ["standard"]},
         "profiles": {"standard": {"params": {"limit": 2},
                                   "rules": [{"when": "cost > limit", "then": "quarantine"}]},
                      "gold": {"extends": "standard", "params": {"limit": 100}}}}
KILLS = int(os.environ.get("SPILLWAY_KILLS", 3))


def dial(lab):
    connection = http.client.HTTPConnection("gateway")
    connection.sock = socket.socket(socket.AF_UNIX)
    connection.sock.connect(str(lab.control_socket))
    return connection


@contextlib.contextmanager
def locked_store(lab):
    with contextlib.closing(sqlite3.connect(lab.directory / "state/spillway.db")) as store:
        store.execute("BEGIN EXCLUSIVE")
        yield


def call(lab, method, path, **arguments):
    """Faster than a command, so that a kill is likely to fall within a write."""
    with contextlib.closing(dial(lab)) as connection:
        if method == "POST":
            connection.request(method, path, json.dumps(arguments))
        else:
            query = "&".join(f"{name}={value}" for name, value in arguments.items())
            connection.request(method, f"{path}?{query}")
        answer = connection.getresponse()
        body = json.loads(answer.read())
        assert answer.status == 200, body
        return body


def kill_and_restart(lab, *changes):
    lab.gateway.check_running()
    lab.gateway.process.kill()
    lab.gateway.process.wait()
    lab.start(*changes)


def is_all_stored(lab):
    store = lab.gateway.status()["store"]
    return not store["pending"] and not store["rewriting"] and "fault" not in store


def test_what_a_rule_decided_outlives_a_kill_with_its_reason_and_release_time(lab):
    settings = STATE, rule("cost > 2")
    assert lanes(lab.start(*settings).connect(), 3) == "mmq"
    [before] = wait_for("the listing", lambda: call(lab, "GET", "/v1/quarantine")["quarantine"])
    wait_for("the write", lambda: is_all_stored(lab))
    kill_and_restart(lab, *settings)
    assert call(lab, "GET", "/v1/quarantine")["quarantine"] == [before]
    assert before["rule"] == "cost > 2" and "release_at" in before
    assert lanes(lab.connect(), 1) + lanes(lab.connect(11), 1) == "qm"


class Orders:
    """Gives random commands. Each sets one fact, which `facts` has once it is acknowledged."""

    LISTS = {"quarantine": "/v1/quarantine", "suspensions": "/v1/suspensions",
             "allowed": "/v1/allowed", "blocked": "/v1/blocked"}

    def __init__(self, lab, chance):
        self.lab, self.chance = lab, chance
        self.facts = self.read()
        self.under_way = {}
        self.acknowledged = 0

    def read(self):
        facts = {(name, row["client"]): True for name, path in self.LISTS.items()
                 for row in call(self.lab, "GET", path)[name]}
        gold = call(self.lab, "GET", "/v1/profile", profile="gold")
        facts |= {("gold", client): True for client in gold["clients"]}
        facts["limit"] = str(gold["params"]["limit"])
        servers = call(self.lab, "GET", "/v1/servers")["servers"]
        return facts | {row["address"]: row["state"] for row in servers}

    def choose(self):
        kind = self.chance.choice([*self.LISTS, "gold", "limit", "server"])
        if kind == "limit":
            value = str(self.chance.randrange(1, 10**6))
            return kind, value, "POST", "/v1/profile", {"profile": "gold", "params": {kind: value}}
        if kind == "server":
            server = self.lab.server_endpoint("main", port=self.chance.randrange(8080, 8084))
            steps = {None: ("up", "POST", "/v1/servers"), "up": ("drained", "POST", "/v1/drains"),
                     "drained": (None, "DELETE", "/v1/servers")}
            return server, *steps[self.facts.get(server)], {"server": server}
        client = f"x-tenant=t{self.chance.randrange(8)}"
        path = self.LISTS.get(kind, "/v1/assignments")
        if self.facts.get((kind, client)):
            return (kind, client), None, "DELETE", path, {"client": client}
        more = {"profile": "gold"} if kind == "gold" else {}
        return (kind, client), True, "POST", path, {"client": client, **more}

    def give_one(self):
        fact, value, method, path, arguments = self.choose()
        self.under_way = {fact: value}
        call(self.lab, method, path, **arguments)
        self.facts |= self.under_way
        self.acknowledged += 1

    def check(self):
        """The command that the kill cut short may have taken effect, or not."""
        either = [{fact: value for fact, value in facts.items() if value}
                  for facts in (self.facts, self.facts | self.under_way)]
        self.facts = self.read()
        assert self.facts in either


def test_no_acknowledged_change_is_lost_to_a_kill_at_any_moment(lab):
    seed = random.randrange(2**32)
    print("seed", seed)
    chance = random.Random(seed)
    orders = Orders(lab.start(STATE, NAMED, TIERS), chance)
    for _ in range(KILLS):
        for _ in range(10):
            orders.give_one()
        killer = threading.Timer(chance.uniform(0, 0.2), lab.gateway.process.kill)
        killer.start()
        with contextlib.suppress(OSError, http.client.HTTPException):
            while True:
                orders.give_one()
        killer.join()
        assert lab.gateway.process.wait() == -9
        lab.start(STATE, NAMED, TIERS)
        orders.check()
    print(orders.acknowledged, "changes acknowledged")


def test_a_full_disk_stops_no_traffic_shows_in_status_and_heals(lab):
    state = lab.directory / "state"
    state.mkdir()
    on_small_disk = ["unshare", "--mount", "sh", "-c",
                     'mount -t tmpfs -o size=512k tmpfs "$0" && exec "$@"', str(state)]
    lab.run_gateway(lab.write_config(STATE, rule("cost > 2")), on_small_disk)
    disk = Path(f"/proc/{lab.gateway.process.pid}/root{state}")
    wait_for("the first writes", lambda: is_all_stored(lab))
    with contextlib.suppress(OSError):
        disk.joinpath("filler").write_bytes(bytes(1 << 20))

    assert lanes(lab.connect(), 3) == "mmq"
    wait_for("the fault", lambda: "the disk is full" in lab.gateway.command("status"))
    refused = lab.gateway.attempt("block", "add", lab.client_address(11))
    assert refused.returncode == 1 and "in force but not stored" in refused.stderr
    assert [lab.connect(client).ask().status for client in (11, 12)] == [403, 200]

    disk.joinpath("filler").unlink()
    wait_for("the store to heal", lambda: is_all_stored(lab))
    with contextlib.closing(sqlite3.connect(":memory:")) as copy:
        copy.deserialize(disk.joinpath("spillway.db").read_bytes())
        rows = copy.execute("SELECT client FROM listings UNION SELECT entry FROM list_entries")
        assert rows.fetchall() == [(lab.client_address(10),), (lab.client_address(11),)]
    assert lab.gateway.log.count("not being stored") == lab.gateway.log.count("stored again") == 1


def test_a_revocation_that_awaits_the_disk_outlasts_a_reload_and_is_stored_later(lab):
    settings = STATE, service(auth={"methods": ["jwt"]})
    gateway = lab.start(*settings).gateway
    secret_key(lab.directory, "CAROL")
    gateway.command("keys", "add", "CAROL", "--user", "carol", "--secret-file",
                    str(lab.directory / "CAROL"))
    usual = resource.prlimit(gateway.process.pid, resource.RLIMIT_FSIZE)
    resource.prlimit(gateway.process.pid, resource.RLIMIT_FSIZE, (4096, usual[1]))
    assert "not stored" in gateway.attempt("keys", "revoke", "CAROL").stderr
    gateway.command("reload")
    assert call(lab, "GET", "/v1/keys")["keys"] == []
    resource.prlimit(gateway.process.pid, resource.RLIMIT_FSIZE, usual)
    wait_for("the store to heal", lambda: is_all_stored(lab))
    kill_and_restart(lab, *settings)
    assert call(lab, "GET", "/v1/keys")["keys"] == []


def test_the_store_follows_a_reload(lab):
    added = lab.server_endpoint("main", family=6)
    gateway = lab.start(STATE, NAMED, TIERS).gateway
    call(lab, "POST", "/v1/assignments", client="x-tenant=a", profile="gold")
    call(lab, "POST", "/v1/servers", server=added)
    call(lab, "POST", "/v1/drains", server=lab.server_endpoint("main"))
    lab.write_config(STATE, NAMED, rule("cost > 1"), pool(health={"every": "50ms"}))
    gateway.command("reload")
    assert lanes(lab.connect(), 2) == "mq"
    wait_for("a check", lambda: call(lab, "GET", "/v1/servers")["servers"][1].get("last_check"))
    wait_for("the write", lambda: is_all_stored(lab))

    kill_and_restart(lab, STATE, NAMED, TIERS)
    assert call(lab, "GET", "/v1/profile", profile="gold")["clients"] == []
    assert call(lab, "GET", "/v1/quarantine")["quarantine"][0]["rule"] == "cost > 1"
    servers = call(lab, "GET", "/v1/servers")["servers"]
    assert [server["state"] for server in servers] == ["drained", "up", "up"]


def test_a_second_gateway_is_refused_the_same_directory(lab):
    lab.start(STATE)
    second = lab.write_config(STATE, {"control": {"socket": "second.sock"}}, name="second")
    done = lab.gateway_host.run(BINARY, "run", "-c", str(second), check=False)
    assert done.returncode == 1 and "another gateway has it" in done.stderr
    lab.gateway.command("suspend", lab.client_address())


@pytest.mark.parametrize("method, path, arguments", [
    ("GET", "/v1/usage", None),
    ("POST", "/v1/keys", {"id": "NEW", "user": "new", "secret_base64": "c2VjcmV0" * 8}),
    ("POST", "/v1/reload", {})])
def test_merges_go_on_while_a_call_waits_for_the_store(lab, method, path, arguments):
    """Only a merge takes a record to the audit log."""
    lab.start(STATE, service(auth={"methods": ["sigv4"], "region": "eu-1"}),
              {"keys": [secret_key(lab.directory, "ALICE")], "log": {"audit": "audit.jsonl"}})
    wait_for("the first write", lambda: is_all_stored(lab))
    client, audit = lab.connect(), lab.directory / "audit.jsonl"
    with contextlib.closing(dial(lab)) as caller:
        with locked_store(lab):
            caller.request(method, path, None if arguments is None else json.dumps(arguments))
            for count in range(1, 6):
                assert client.ask().status == 401
                wait_for("a merge", lambda: audit.read_text().count("\n") == count)
        assert caller.getresponse().status == 200


def test_other_calls_are_answered_while_reports_wait_their_turn(lab):
    lab.start(STATE, service(billing={"per_request": 1}))
    assert lab.connect().ask().status == 200
    with contextlib.ExitStack() as stack:
        with locked_store(lab):
            callers = [stack.enter_context(contextlib.closing(dial(lab))) for _ in range(65)]
            for caller in callers:
                caller.request("GET", "/v1/usage?by=service")
            [refused], _, _ = select.select([caller.sock for caller in callers], [], [], 15)
            assert b"64 callers wait for a report already" in refused.recv(4096)
            assert call(lab, "GET", "/v1/status")["state"] == "running"
            waiting = [caller for caller in callers if caller.sock is not refused]
            waiting.pop().close()
        for caller in waiting:
            assert json.load(caller.getresponse())["usage"][0]["charge"] == 1
