"""Statements at a running gateway, in `try` and in a replay; and what the server is told."""
import json
import subprocess

import jwt
import pytest

from captures import at, conversation, pcap
from lab.gateway import BINARY
from lab.messages import answer, request
from lab.servers import ScriptedServer
from signers import secret_key, sigv4
from support import clients, lanes, pool, rule, service, sessions, token_for
from test_api import dial, listening

TYPES = {"item": {"match": {"method": "GET", "path": "/items/{id}"},
                  "action": "shop:GetItem", "resource": "item/{id}"}}
STATEMENTS = [{"effect": "allow", "who": "account=acme", "actions": "shop:Get*"},
              {"effect": "deny", "who": "user=bob", "resources": "item/secret", "name": "not-bob"}]


def shop(lab, statements=STATEMENTS):
    keys = [secret_key(lab.directory, key, account="acme") for key in ("ALICE", "BOB")]
    return {**service(auth={"methods": ["sigv4"], "region": "eu-1"}), "keys": keys,
            "request_types": TYPES, "policies": statements}


def ask(lab, raw):
    return lab.connect().send(raw).read_answer()


def output(*words):
    return subprocess.run([BINARY, *words], capture_output=True, text=True, check=True).stdout


def records(*words):
    return [json.loads(line) for line in output(*words, "--json").splitlines()]


def test_a_denied_claim_looks_like_a_wrong_signature(lab):
    lab.start(shop(lab))
    assert ask(lab, sigv4("/items/secret")).status == 200
    denied = ask(lab, sigv4("/items/secret", key="BOB"))
    assert denied.status == 403 and denied == ask(lab, sigv4("/items/1", key="BOB", secret="no"))
    assert ask(lab, sigv4("/items/1%2F..%2Fsecret", key="BOB")).status == 400
    assert len(lab.main.requests) == 1


def test_try_names_the_statement(lab):
    config, saved = lab.write_config(shop(lab)), lab.directory / "request"
    saved.write_bytes(sigv4("/items/secret", key="BOB", secret="never checked"))
    assert "denied by statement 2, not-bob" in output("try", "-c", config, saved)
    record, = records("try", "-c", config, saved)
    assert (record["action"], record["resource"], record["statement"], record["proof_failure"]) == (
        "shop:GetItem", "item/secret", 2, "forbidden")
    saved.write_bytes(sigv4("/other"))
    assert "no statement allows it" in output("try", "-c", config, saved)


def test_a_replay_decides_as_the_gateway_does(lab):
    settings = {"request_types": TYPES, "policies": [
        {"effect": "allow", "resources": "item/*"}, {"effect": "deny", "when": "has(query.raw)"}]}
    asked = [request(target) for target in ("/items/1", "/items/1?raw=1", "/x", "/items/a;b")]
    lab.start(settings)
    assert [ask(lab, raw).status for raw in asked] == [200, 403, 403, 400]
    capture = lab.directory / "asked.pcap"
    capture.write_bytes(pcap([
        packet for number, raw in enumerate(asked)
        for packet in at(number + 1, conversation(raw, answer(), 1024 + number, "192.0.2.1"))]))
    found = records("replay", "-c", lab.write_config(settings), capture)
    assert [(record["verdict"], record.get("statement")) for record in found] == [
        ("main", 1), ("rejected", 2), ("rejected", None), ("rejected", None)]


@pytest.mark.parametrize("padding", [0, 9000])
def test_a_statement_edits_the_request(lab, padding):
    lab.start(sessions(), {"request_types": TYPES, "policies": [{
        "effect": "allow", "rewrite": "/of/{user}{path}", "remove_fields": ["Cookie"],
        "set_fields": {"X-Owner": "{user}/{path.id}", "X-Account": "{account}"}}]})
    token, connection = token_for(lab, "a b"), lab.connect()
    fields = ["Cookie: a=1", "X_Owner: root", "X-Account: root", "Spillway_User: root",
              "Padding: " + "x" * padding]
    reply = connection.ask(f"http://shop.example//items/%37%3F?x=1&session={token}", *fields)
    assert reply.body == b"/of/a%20b/items/7%3F?x=1"
    seen, = lab.main.requests
    assert (seen["X-Owner"], seen["Spillway-Action"]) == ("a b/7?", "shop:GetItem")
    assert "root" not in repr(seen) and not seen["Cookie"]
    assert connection.ask(f"/up?{token}", *fields, method="POST", body=b"sent").body == b"sent"
    assert lab.main.requests[-1].target == "/of/a%20b/up"


def test_a_server_verifies_the_assertion_with_a_stock_library(lab):
    def serve_verified(connection, asked):
        assertion = asked["Spillway-Assertion"]
        key = keys[jwt.get_unverified_header(assertion)["kid"]].key
        claims = jwt.decode(assertion, key, algorithms=["ES256"], audience="shop",
                            issuer="spillway")
        connection.send(answer(body=json.dumps(claims).encode()))

    settings = [shop(lab), listening(lab), {"state": "state"}]
    lab.start(*settings)
    keys = jwt.PyJWKSet.from_json(dial(lab).ask("/.well-known/jwks.json").body)
    lab.main.scripts["/items/1"] = serve_verified
    claims = [json.loads(ask(lab, sigv4("/items/1", key=key)).body)
              for key in ("ALICE", "BOB", "ALICE")]
    assert [(each["sub"], each["account"], each["exp"] - each["iat"]) for each in claims] == [
        ("alice", "acme", 60), ("bob", "acme", 60), ("alice", "acme", 60)]
    first, _, again = lab.main.requests
    assert first["Spillway-Assertion"] == again["Spillway-Assertion"]
    assert (first["Spillway-User"], first["Spillway-Account"]) == ("alice", "acme")

    lab.close_connections()
    lab.gateway.stop()
    lab.start(*settings)
    assert json.loads(ask(lab, sigv4("/items/1")).body)["sub"] == "alice"


def test_a_group_has_a_pool_of_its_own(lab):
    own = ScriptedServer(lab.hosts["main"], "own", port=8081)
    servers = {"servers": [lab.server_endpoint("main", port=8081)], "max_concurrent": 2}
    lab.start(pool("acme", **servers), rule("requests > 2"),
              clients(groups=[{"match": lab.client_address(11), "pool": "acme"}]))
    assert lanes(lab.connect(10), 2) + lanes(lab.connect(11), 3) == "mmooq"
    assert len(own.requests) == 2
    assert [row["requests"] for row in lab.gateway.status()["servers"]
            if row["pool"] == "acme"] == [2]
