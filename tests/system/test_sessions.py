"""Session tokens: who gets in, what the server and the logs see, and what outlives the gateway."""
import json

import pytest

from access_logs import START, combined, feed, objects
from lab.messages import request
from lab.network import LISTEN, endpoint
from lab.waiting import wait_for
from signers import secret_key
from support import clients, lanes, rule, service, sessions, token_for, workers


@pytest.fixture
def guarded(lab):
    return lab.start(sessions())


def refusal(lab, target, *fields):
    connection = lab.connect()
    reply = connection.ask(target, *fields)
    assert reply.status == 403 and connection.ends()
    return json.loads(reply.body)["detail"]


def test_a_token_gets_in_and_never_reaches_the_server(guarded):
    token, connection = token_for(guarded), guarded.connect()
    assert connection.ask(f"/a?{token}").body == b"/a"
    assert connection.ask(f"/a?x=1&session={token}&y=2").body == b"/a?x=1&y=2"
    assert connection.ask(f"/a?{token}", f"Spillway-Session: {token}",
                          f"Referer: http://shop.example/?{token}").body == b"/a"
    assert connection.ask(f"/?{token}", "Padding: " + "x" * 9000, method="POST",
                          body=b"sent").body == b"sent"
    connection.send(request(f"/1?{token}") + request(f"/2?session={token}"))
    assert connection.read_answer().body + connection.read_answer().body == b"/1/2"
    assert token not in repr(guarded.main.requests)


def test_a_refusal_comes_before_the_body_and_closes(guarded):
    token = token_for(guarded)
    assert "needs a session token" in refusal(guarded, "/", "Content-Length: 1000")
    assert "not valid" in refusal(guarded, "/?" + token[:-2])
    assert not guarded.main.requests
    assert guarded.gateway.status()["events"]["sessions_refused"] == 2


def test_guessing_at_tokens_shuts_the_address_out(lab):
    lab.start(sessions(), rule("denied >= 2", "suspend 1h"), clients(identify_by=["user"]),
              {"profiles": {"standard": {"per": "address", "applies": {"services": "shop"}}}})
    target = "/?" + token_for(lab)
    refusal(lab, "/")
    assert lanes(lab.connect(), 1, target=target) == "m"
    refusal(lab, "/?session=guess")
    assert "not valid" in refusal(lab, "/?session=another")
    wait_for("the listing", lambda: "denied >= 2" in lab.gateway.command("suspensions"))
    assert lanes(lab.connect(), 1, target=target) + lanes(lab.connect(11), 1, target=target) == "rm"


def test_a_user_is_one_client_from_every_address(lab):
    lab.start(sessions(required=False), rule("requests > 2"),
              clients(identify_by=["user", "address"]))
    field = "Spillway-Session: " + token_for(lab)
    assert lanes(lab.connect(10), 2, field) + lanes(lab.connect(11), 1, field) == "mmq"
    assert lanes(lab.connect(10), 1) == "m"
    assert "not valid" in refusal(lab, "/?session=wrong")


def test_a_service_without_sessions_keeps_its_own_parameter(lab):
    listen = {"listen": [endpoint(LISTEN[4])], "hosts": ["open.example"]}
    lab.start(sessions(), service("open", **listen, pools={"main": [lab.server_endpoint("main")]}))
    assert lab.connect().ask("/?session=1", host="open.example").body == b"/?session=1"


def test_tokens_and_revocations_outlive_the_gateway(lab):
    lab.start(sessions(), workers(2))
    revoked, other = token_for(lab), token_for(lab, "bob")
    connections = [lab.connect() for _ in range(12)]
    assert {connection.ask("/?" + revoked).status for connection in connections} == {200}
    lab.gateway.command("session", "revoke", "alice")
    assert {connection.ask("/?" + revoked).status for connection in connections} == {403}
    fresh = token_for(lab)
    lab.gateway.process.kill()
    lab.gateway.process.wait()

    lab.start(sessions())
    assert "revoked" in refusal(lab, "/?" + revoked)
    assert [lab.connect().ask("/?" + token).status for token in (other, fresh)] == [200, 200]


def test_a_token_expires(guarded):
    token = token_for(guarded, "alice", "--for", "1ms")
    wait_for("the token to expire", lambda: guarded.connect().ask("/?" + token).status == 403)
    assert "expired" in refusal(guarded, "/?" + token)


def test_the_decision_log_has_the_user_and_no_token(lab):
    lab.start(sessions(), rule("requests > 0"), {"log": {"decisions": "log"}})
    token, log = token_for(lab), lab.directory / "log"
    assert lanes(lab.connect(), 1, target=f"/a?session={token}") == "q"
    refusal(lab, f"/b?{token}x")
    wait_for("both records", lambda: log.read_text().count('"target"') == 2)
    records = [json.loads(line) for line in log.read_text().splitlines() if '"target"' in line]
    assert [(record["target"], record.get("user")) for record in records] == [
        ("/a?session=***", "alice"), ("/b?***", None)]
    assert token[:20] not in log.read_text() + lab.gateway.log


def test_replay_checks_tokens_as_of_their_time_and_hides_them(guarded):
    token = token_for(guarded)
    guarded.gateway.command("session", "revoke", "alice")
    forged = token[:-8] + "A" * 8
    lines = [combined(0, f"/a?{token}"), combined(1, f"/a?session={forged}"),
             combined(4_000_000_000 - START, f"/a?{token}")]
    done = feed(lines, "replay", "--json", "-c", guarded.write_config(sessions()))
    assert [(record["target"], record.get("user"), record["verdict"])
            for record in objects(done)] == [
        ("/a?***", "alice", "main"), ("/a?session=***", None, "rejected"),
        ("/a?***", None, "rejected")]
    assert "at their word" not in done.stderr

    elsewhere = guarded.write_config(sessions(), {"state": "missing"}, name="elsewhere")
    done = feed(lines, "replay", "--json", "-c", elsewhere)
    assert [record.get("user") for record in objects(done)] == ["alice", "alice", None]
    assert "taken at their word" in done.stderr and "missing/spillway.db" in done.stderr


def test_replay_warns_of_both_keys_and_sessions_that_it_cannot_read(lab):
    (lab.directory / "state").mkdir()
    (lab.directory / "state/spillway.db").write_text("no database" * 20)
    config = lab.write_config(sessions(), service(auth={"methods": ["sigv4"], "region": "eu-1"}),
                              {"keys": [secret_key(lab.directory, "ALICE")]})
    warnings = feed([combined(0, "/a")], "replay", "--json", "-c", config).stderr
    assert "are not known here" in warnings and "taken at their word" in warnings
