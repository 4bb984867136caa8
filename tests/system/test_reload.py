"""A new config comes into force, and counts, lists, connections and requests under way stay."""
import json
import signal
import socket
from concurrent.futures import ThreadPoolExecutor
from itertools import cycle

from lab.load import wrk
from lab.messages import HOST_NAME, Connection, answer, noise, request
from lab.network import LISTEN, endpoint
from lab.servers import ScriptedServer
from lab.tls import TLS_PORT, connect_securely, issue, terminating, trusting
from lab.waiting import wait_for
from signers import bearer, secret_key, signature_fields, with_declared_hash
from support import lanes, letter, limits, pool, rule, service, workers
from tls_support import client_hello

UPGRADE = ("Connection: Upgrade", "Upgrade: websocket")


def reload(lab, *changes):
    lab.write_config(*changes)
    return json.loads(lab.gateway.command("reload", "--json"))


def refusal(lab):
    done = lab.gateway.attempt("reload")
    assert done.returncode == 1
    return done.stderr


def records(path, count):
    def read():
        lines = path.read_text().splitlines() if path.exists() else []
        return len(lines) >= count and [json.loads(line) for line in lines]

    return wait_for(f"{count} records in {path.name}", read)


def old_configs_are_freed(lab):
    return wait_for("old configs to be freed",
                    lambda: lab.gateway.status()["reloads"]["old_configs"] == 0)


def test_a_refusal_keeps_its_cause_whatever_bytes_a_file_is_named_by(live):
    # A long path loses its start, and one of these two cuts falls within a character.
    for name in ("é" * 120 + "/x\x1b", "é" * 120 + "/xx\x1b"):
        live.write_config({"log": {"audit": name}})
        assert "x\\x1b: No such file" in refusal(live)
        assert "No such file" in live.gateway.status()["reloads"]["fault"]
    assert "\x1b" not in live.gateway.log


def test_counts_stay_and_a_bad_file_changes_nothing(lab):
    connection = lab.start(rule("requests > 10", "reject")).connect()
    assert lanes(connection, 3) == "mmm"
    lab.write_config(rule("requests > 5 or bytes > 1GB", "reject"))
    lab.gateway.process.send_signal(signal.SIGHUP)
    wait_for("the reload", lambda: "reloaded the configuration" in lab.gateway.log)
    assert lanes(connection, 3) == "mmr"

    lab.write_config({"quarentine": {}})
    assert 'did you mean "quarantine"' in refusal(lab)
    lab.write_config(workers(2), limits(clients=99), {"links": {"main": {"mtu": 1400}}})
    assert "only a restart can change cores, limits.clients, links.main.mtu" in refusal(lab)
    lab.write_config({"log": {"decisions": "made.jsonl", "audit": "no/such/place"}})
    assert "log.audit: cannot open" in refusal(lab)
    assert lanes(connection, 1) + lanes(lab.connect(11), 1) == "rm"
    figures = lab.gateway.status()["reloads"]
    assert (figures["done"], figures["failed"]) == (1, 3) and "log.audit" in figures["fault"]


def test_no_request_is_lost_or_miscounted_under_load(make_lab):
    site = make_lab(nginx=True)
    logs = {"log": {"decisions": "decisions.jsonl", "audit": "/dev/null"}}
    gated = pool(servers=[site.server_endpoint("main")], max_concurrent=4)
    configs = cycle([[rule("requests > 1e9 or bytes > 1TB", window="1h"), gated],
                     [rule("concurrent > 8", "queue 10s", window="2h"), logs],
                     [rule("requests > 1", "delay 1ms", window="1h"), gated, logs]])
    site.start(workers(2), *next(configs))
    with ThreadPoolExecutor() as threads:
        running = threads.submit(wrk, site, seconds=2)
        while reload(site, workers(2), *next(configs))["reloads"] < 4 or not running.done():
            pass
    assert running.result().errors == 0 and running.result().requests > 64
    assert old_configs_are_freed(site)
    counted, = json.loads(site.gateway.command("clients", "--json"))["clients"]
    assert counted["requests"] == site.gateway.status()["requests"]["main"]


def test_what_is_under_way_ends_as_it_began_though_its_service_is_gone(lab, tmp_path):
    def echo(server, _):
        server.send(answer(*UPGRADE, status=101, body=None))
        while data := server.read_some():
            server.send(data)

    audit = {"log": {"audit": "audit.jsonl"}}
    lab.start(audit, rule("requests > 0", "warn"))
    lab.main.scripts["/socket"] = echo
    release = lab.main.holds("/held")
    tunnel, idle, busy = lab.connect(), lab.connect(), lab.connect().send(request("/held"))
    assert tunnel.ask("/socket", *UPGRADE).status == 101 and idle.ask().status == 200
    lab.main.wait_for_requests(3)

    moved = service("moved", listen=[endpoint(LISTEN[4], 81)],
                    pools={"main": [lab.server_endpoint("quarantine")]})
    reload(lab, audit, {"services": {"shop": None}}, moved)
    assert idle.ends() and tunnel.send(b"still").read(5) == b"still"
    assert letter(lab.connect(port=81).ask()) == "q"
    assert lab.gateway.status()["reloads"]["old_configs"] == 1
    release.set()
    last = busy.read_answer()
    assert last.status == 200 and last["Connection"] == "close" and last["Spillway-Warning"]
    held = records(lab.directory / "audit.jsonl", 4)[-1]
    assert (held["target"], held["service"], held["rule"]) == ("/held", "shop", "requests > 0")
    assert old_configs_are_freed(lab)


def test_a_pool_keeps_its_cap_its_queue_and_its_connections(lab):
    def capped(most):
        return pool(servers=[lab.server_endpoint("main")], max_concurrent=most)

    def crowd():
        row = lab.gateway.status()["queues"][0]
        return row["active"], row["waiting"]

    release = lab.start(capped(2)).main.holds("/held")
    connections = [lab.connect().send(request("/held")) for _ in range(5)]
    wait_for("three to wait", lambda: crowd() == (2, 3))
    reload(lab, capped(1))
    assert crowd() == (2, 3)
    reload(lab, capped(3))
    lab.main.wait_for_requests(3)
    assert crowd() == (3, 2)
    release.set()
    assert [each.read_answer().status for each in connections] == [200] * 5
    reload(lab)
    assert lanes(connections[0], 2) == "mm"
    assert lab.gateway.status()["events"]["tcp_connected"] == 3


def test_a_waiting_request_is_judged_by_the_new_file_and_nonces_stay_spent(lab):
    signed = service(auth={"methods": ["http-signature"], "required": True})
    keys = {"keys": [secret_key(lab.directory)]}
    lab.start(signed, keys, rule("requests > 1", "queue 1m"))
    first, second = (signature_fields(more=f';nonce="{nonce}"') for nonce in "12")
    assert lab.connect().ask("/", *first).status == 200
    waiting = lab.connect().send(request("/", *second))
    wait_for("it to wait", lambda: lab.gateway.status()["accounting"]["waiting"])
    reload(lab, signed, keys, rule("requests > 1", "queue 2m"))
    reload(lab, signed, keys, rule("requests > 9", "queue 2m"))
    assert waiting.read_answer().status == 200
    assert lab.main.requests[1]["Spillway-User"] == "alice"
    assert lab.connect().ask("/", *first).status in (401, 403)


def test_tls_proofs_and_logs_can_be_turned_on(lab, tmp_path):
    shop, authority = issue(tmp_path, HOST_NAME), issue(tmp_path, "authority")
    state = {"state": "state"}
    lab.start(state)
    wanted = [state, service(auth={"methods": ["jwt"], "required": True}),
              {"keys": [secret_key(lab.directory)], "log": {"decisions": "decisions.jsonl"}}]
    reload(lab, *wanted, terminating(shop))
    secure = connect_securely(lab, trusting(shop))
    assert (secure.ask().status, secure.ask("/", bearer()).status) == (401, 200)
    assert records(lab.directory / "decisions.jsonl", 1)[0]["status"] == 401

    lab.gateway.command("keys", "revoke", "ALICE")
    reload(lab, *wanted, terminating(shop))
    assert secure.ask("/", bearer()).status == 403
    assert "alice" in lab.gateway.command("usage")

    reload(lab, *wanted, terminating(shop, client_ca=str(authority.certificate)))
    assert secure.ends()


def test_an_upload_is_still_held_to_its_signature_once_auth_and_its_log_are_gone(lab):
    signed = service(auth={"methods": ["sigv4"], "region": "eu-1", "service": "shop"})
    lab.start(signed, {"keys": [secret_key(lab.directory)], "log": {"audit": "audit.jsonl"}})
    raw = with_declared_hash(noise(100000))
    lab.main.scripts["/"] = lambda server, head: server.read_body(head) and server.send(answer())
    good, forged = lab.connect().send(raw[:50000]), lab.connect().send(raw[:50000])
    lab.main.wait_for_requests(2)
    reload(lab)
    reload(lab, {"log": {"audit": "second.jsonl"}})
    assert good.send(raw[50000:]).read_answer().status == 200
    assert forged.send(bytes(len(raw) - 50000)).read_answer().status == 403
    assert good.ask("/next").status == 200
    assert [each["target"] for each in records(lab.directory / "second.jsonl", 1)] == ["/next"]


def test_a_new_address_is_reached_and_passed_through_tls_carries_on(make_lab):
    lab = make_lab(routed=True)
    listener = lab.hosts["main"].open_socket(socket.AF_INET)
    listener.settimeout(15)
    listener.bind(("", 8443))
    listener.listen()
    lab.start(service(listen=[endpoint(LISTEN[4], TLS_PORT)], tls="passthrough",
                      pools={"main": [lab.server_endpoint("main", port=8443)]}))
    hello = client_hello()
    client = lab.connect(port=TLS_PORT).send(hello)
    server = Connection(listener.accept()[0])
    server.socket.settimeout(15)
    assert server.read(len(hello)) == hello

    reload(lab, service(listen=[endpoint("198.18.0.77")]))
    assert lanes(lab.connect(to="198.18.0.77"), 1) == "m"
    client.send(b"there")
    server.send(b"back")
    assert (server.read(5), client.read(4)) == (b"there", b"back")


def test_the_token_and_the_webhook_change_and_a_caller_may_leave_early(lab):
    def post_reload(token):
        stream = lab.gateway_host.open_socket(socket.AF_INET)
        stream.settimeout(15)
        stream.connect(("127.0.0.1", 9180))
        return Connection(stream).send(
            request("/v1/reload", "Authorization: Bearer " + token, method="POST", body=b"{}"))

    port = {"control": {"listen": "127.0.0.1:9180", "token_file": "token"}}
    hooks = ScriptedServer(lab.gateway_host, "hooks", 9000)
    lab.directory.joinpath("token").write_text("old\n")
    lab.start(port)
    post_reload("old").close()
    wait_for("the reload", lambda: "reloaded" in lab.gateway.log)
    lab.directory.joinpath("token").write_text("new\n")
    lab.write_config(port, {"notify": {"webhook": "http://127.0.0.1:9000/hook"}})
    assert [post_reload(token).read_answer().status for token in ("old", "old", "new")] == [
        200, 401, 200]
    lab.gateway.command("suspend", "192.0.2.9")
    hooks.wait_for_requests(1)
