"""What a live gateway tells of its actions: the decision log, and webhooks."""
import json
import os
import signal

from lab.gateway import BINARY
from lab.messages import answer
from lab.servers import ScriptedServer
from lab.waiting import wait_for
from support import clients, lanes, rule

HOOKS = "http://127.0.0.1:9000"
LOG = {"log": {"decisions": "decisions.jsonl"}}


def lines(lab, count, name="decisions.jsonl"):
    path = lab.directory / name
    wait_for(f"{count} lines", lambda: path.exists() and path.read_text().count("\n") >= count)
    return [json.loads(line) for line in path.read_text().splitlines()]


def receiver(lab):
    return ScriptedServer(lab.gateway_host, "hooks", 9000)


def calls(lab, server, count):
    """The path and the event of each attempt, once `count` have been delivered."""
    wait_for("the calls", lambda: lab.gateway.status()["webhooks"]["delivered"] >= count)
    assert lab.gateway.status()["webhooks"]["pending"] == 0
    return [(request.target, json.loads(request.body)) for request in server.requests]


def test_the_log_has_each_request_that_was_acted_on_and_no_other(lab):
    connection = lab.start(rule("requests > 1", "reject"), LOG).connect()
    assert lanes(connection, 2, target='/a?q="') == "mr"
    record, = lines(lab, 1)
    assert record.pop("time").endswith("Z") and record.pop("reason")
    assert record == {
        "client": lab.client_address(), "src": lab.client_address(),
        "src_port": connection.socket.getsockname()[1], "dst": connection.socket.getpeername()[0],
        "dst_port": 80, "method": "GET", "target": '/a?q="', "host": "shop.example",
        "service": "shop", "type": "default", "weight": 1, "verdict": "rejected",
        "profile": "standard", "rule": "requests > 1", "actions": ["reject"], "status": 429}

    os.rename(lab.directory / "decisions.jsonl", lab.directory / "old")
    lab.gateway.process.send_signal(signal.SIGHUP)
    lines(lab, 0)
    assert lanes(connection, 3) == "rrr"
    assert "0 dropped" in lab.gateway.command("status")
    lab.gateway.stop()
    assert (len(lines(lab, 1, "old")), len(lines(lab, 3))) == (1, 3)


def test_a_dry_run_is_logged_and_does_nothing_and_secrets_stay_out(lab):
    lab.start(rule("requests > 1", "reject"), {"profiles": {"standard": {"dry_run": True}}}, LOG,
              clients(identify_by=["secret-header:X-Key"]))
    assert lanes(lab.connect(), 2, "X-Key: hush", target="/?k=hush") == "mm"
    record, = lines(lab, 1)
    assert (record["verdict"], record["dry_run"]["rule"]) == ("main", "requests > 1")
    assert "hush" not in json.dumps(record)


def test_a_request_that_waited_is_logged_once_when_its_turn_comes(lab):
    lab.start(rule("concurrent > 1", "queue 1m"), LOG)
    release = lab.main.holds("/first")
    first, second = lab.connect(), lab.connect()
    first.send(b"GET /first HTTP/1.1\r\nHost: a\r\n\r\n")
    lab.main.wait_for_requests(1)
    second.send(b"GET /second HTTP/1.1\r\nHost: a\r\n\r\n")
    wait_for("it to wait", lambda: lab.gateway.status()["accounting"]["waiting"])
    release.set()
    assert [each.read_answer().status for each in (first, second)] == [200, 200]
    assert [(each["target"], each["actions"]) for each in lines(lab, 1)] == [("/second", ["queue"])]


def test_a_full_disk_stops_no_request_and_every_loss_is_counted(lab):
    lab.start(rule("requests > 0", "warn"), {"log": {"decisions": "/dev/full"}})
    assert lanes(lab.connect(), 5) == "mmmmm"
    wait_for("the losses", lambda: lab.gateway.status()["decisions"]["dropped"] == 5)
    assert "No space left on device" in lab.gateway.command("status")


def test_listings_and_their_ends_go_to_the_log_and_the_webhook(lab):
    server = receiver(lab)
    lab.start(rule("requests > 1", until="requests < 9"), {"quarantine": {"min_stay": "50ms"}},
              {"notify": {"webhook": HOOKS + "/all"}}, LOG)
    assert lanes(lab.connect(), 2) == "mq"
    lines(lab, 3)
    lab.gateway.command("suspend", "192.0.2.9", "--for", "1h")
    lab.gateway.command("reinstate", "192.0.2.9")
    events = [line for line in lines(lab, 5) if "event" in line]
    assert [(each["event"], each["client"], each["by"], "release_at" in each)
            for each in events] == [
        ("quarantined", lab.client_address(), "rule", True),
        ("released", lab.client_address(), "rule", False),
        ("suspended", "192.0.2.9", "operator", True),
        ("reinstated", "192.0.2.9", "operator", False)]
    called = [event for _, event in calls(lab, server, 4)]
    assert sorted(called, key=lambda event: event["time"]) == events


def test_a_notice_is_sent_once_to_the_tenants_own_webhook_and_retried(lab):
    def fail_once(connection, request):
        del server.scripts["/acme"]
        connection.read_body(request)
        connection.send(answer(status=503))

    server = receiver(lab)
    server.scripts["/acme"] = fail_once
    group = {"match": ["x-tenant=acme"], "tenant": "acme", "profiles": ["standard"],
             "webhook": HOOKS + "/acme"}
    lab.start(rule("requests > 1", "notify"), {"notify": {"webhook": HOOKS + "/all"}},
              clients(identify_by=["header:X-Tenant"], groups=[group]))
    for name in ("acme", "other"):
        assert lanes(lab.connect(), 4, "X-Tenant: " + name) == "mmmm"
    lab.gateway.command("suspend", "tenant=acme")
    assert lanes(lab.connect(), 1, "X-Tenant: other") == "m"
    assert lab.connect().ask("/", "X-Tenant: acme").status == 403
    assert sorted((path, event["event"], event["client"], event.get("tenant", ""))
                  for path, event in calls(lab, server, 3)) == [
        ("/acme", "notify", "x-tenant=acme", "acme"), ("/acme", "notify", "x-tenant=acme", "acme"),
        ("/acme", "suspended", "tenant=acme", "acme"), ("/all", "notify", "x-tenant=other", "")]


def test_check_warns_of_a_notice_that_nobody_would_get(lab):
    config = lab.write_config(rule("requests > 1", "notify"))
    done = lab.gateway_host.run(BINARY, "check", "-c", str(config))
    assert "there is no webhook to call" in done.stderr
