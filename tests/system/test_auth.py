"""Proofs at a running gateway: what the server sees, bodies, failures and changes of keys."""
import json

from lab.messages import chunked, noise, request
from lab.network import LISTEN
from lab.waiting import wait_for
from signers import (USUAL, bearer, content_digest, presigned, secret_key, secret_of,
                     signature_fields, sigv4, with_declared_hash)
from support import clients, letter, limits, rule, service, sessions, token_for, workers


def start(lab, *changes, **settings):
    auth = {"methods": ["sigv4", "http-signature", "jwt"], "region": "eu-1", **settings}
    keys = [secret_key(lab.directory, key, account="acme") for key in ("ALICE", "BOB")]
    return lab.start(service(auth=auth), {"keys": keys}, clients(identify_by=["user", "address"]),
                     *changes)


def answer_to(lab, raw, client=10):
    return lab.connect(client).send(raw).read_answer()


def status_of(lab, raw, client=10):
    return answer_to(lab, raw, client).status


def test_curl_signs(lab):
    start(lab)
    options = ["--aws-sigv4", "aws:amz:eu-1:shop", "--user", "BOB:" + secret_of("BOB")]
    assert lab.curl(*options, f"http://{LISTEN[4]}/x?b=1&a=2") == "/x?b=1&a=2"
    assert lab.curl(*options, "--data", "a=1", f"http://{LISTEN[4]}/") == "a=1"


def test_credentials_reach_neither_the_server_nor_the_log(lab):
    start(lab, {"log": {"decisions": "decisions"}}, rule("requests > 0", "warn"),
          sessions(required=False))
    connection, url = lab.connect(), presigned("/a?x=1")
    signature = url.partition(b"X-Amz-Signature=")[2][:64].decode()
    for raw in (sigv4("/a?x=1"), url, request("/a?x=1", bearer()),
                request("/a?x=1&session=" + token_for(lab), bearer()),
                request("/a?x=1", *signature_fields({**USUAL, "@path": "/a"}))):
        assert connection.send(raw).read_answer().body == b"/a?x=1"
    for seen in lab.main.requests:
        assert not seen["Authorization"] + seen["Signature"] + seen["Signature-Input"]
    log = lab.directory / "decisions"
    wait_for("the log", lambda: log.read_text().count('"user": "alice"') == 5)
    assert signature not in log.read_text()


def test_a_refusal_says_why_and_keeps_the_connection(lab):
    connection = start(lab).connect()
    missing = connection.ask("/", method="POST", body=b"123")
    assert missing.status == 401
    assert missing["WWW-Authenticate"] == "AWS4-HMAC-SHA256, Signature, Bearer"
    elsewhere = connection.send(sigv4(region="us-1")).read_answer()
    assert "DATE/eu-1/shop/aws4_request" in json.loads(elsewhere.body)["detail"]
    wrong, unknown = (connection.send(sigv4(key=key, secret="guess")).read_answer()
                      for key in ("ALICE", "EVE"))
    assert wrong == unknown and wrong.status == 403
    assert not lab.main.requests and lab.gateway.status()["events"]["proofs_refused"] == 4


def in_chunks(raw, body):
    head = raw.removesuffix(body).replace(b"Content-Length: %d" % len(body),
                                          b"Transfer-Encoding: chunked")
    return head + chunked(body)


def spoiled(raw, body):
    return raw.replace(body[-20:], bytes(20))


def test_a_body_inside_the_signature_is_held(lab):
    start(lab, limits(signed_body="300KB"))
    body, large = noise(300000), noise(300001)
    raw = sigv4(method="PUT", body=body)
    assert status_of(lab, spoiled(raw, body)) == 403
    assert status_of(lab, sigv4(method="PUT", body=large).removesuffix(large)) == 413
    assert status_of(lab, in_chunks(sigv4(method="PUT", body=large), large)) == 413
    assert status_of(lab, spoiled(with_declared_hash(noise(9000)), noise(9000))) == 403
    assert not lab.main.requests
    connection = lab.connect().send(raw + in_chunks(raw, body))
    assert connection.read_answer().body == connection.read_answer().body == body
    connection.send(raw.removesuffix(body)[:-2] + b"Expect: 100-continue\r\n\r\n")
    assert connection.read_answer().status == 100
    assert connection.send(body).read_answer().body == body


def test_a_declared_body_streams_and_a_wrong_one_never_ends(lab):
    start(lab, limits(signed_body="20KB"), rule("denied >= 3", "reject"))
    body, whole = noise(1500000), []

    def script(connection, seen):
        whole.append(connection.read_body(seen).body)
        connection.send(b"HTTP/1.1 204 OK\r\n\r\n")

    lab.main.scripts["/"] = script
    digest = content_digest(body, "sha512")
    uploads = [with_declared_hash(body), in_chunks(with_declared_hash(body), body),
               request("/", "Content-Digest: " + digest, *signature_fields(), body=body)]
    connection = lab.connect()
    for count, raw in enumerate(uploads, 1):
        connection.send(raw[:50000])
        lab.main.wait_for_requests(count)
        assert connection.send(raw[50000:]).read_answer().status == 204
    assert [status_of(lab, spoiled(raw, body), 11) for raw in uploads] == [403] * 3
    assert whole == [body] * 3
    assert status_of(lab, sigv4(), 11) == 429 and status_of(lab, sigv4(), 10) == 204


def test_failures_shut_out_the_address_and_not_the_user(lab):
    start(lab, rule("denied >= 3", "suspend 10m"),
          clients(identify_by=["user", "header:X-Tenant", "address"],
                  block=[lab.client_address(12)]))
    guess = sigv4(secret="guess", fields={"X-Tenant": "victim"})
    assert [status_of(lab, guess, 11) for _ in range(4)] == [403, 403, 403, 429]
    assert status_of(lab, sigv4(), 11) == 429
    assert status_of(lab, sigv4(fields={"X-Tenant": "victim"}), 10) == 200
    listed = json.loads(lab.gateway.command("suspensions", "--json"))["suspensions"]
    assert [listing["client"] for listing in listed] == [lab.client_address(11)]
    assert b"blocked" in answer_to(lab, request("/", "Authorization: Bearer x"), 12).body


def test_an_account_is_shared_and_an_address_is_not(lab):
    limit = {"per": "account", "rules": [{"when": "requests > 2", "then": "quarantine"}]}
    start(lab, clients(profiles=["standard"]), {"profiles": {"standard": limit}}, required=False)
    asked = [request()] * 3 + [sigv4(), sigv4(key="BOB"), sigv4()]
    assert "".join(letter(answer_to(lab, raw)) for raw in asked) == "mmqmmq"


def test_a_nonce_is_accepted_once_on_all_workers(lab):
    start(lab, workers(2))
    raw = request("/", *signature_fields(more=';nonce="1"'))
    connections = [lab.connect().send(raw) for _ in range(16)]
    statuses = [connection.read_answer().status for connection in connections]
    assert statuses.count(401) >= 15 and len(lab.main.requests) <= 1


def test_keys_change_while_it_runs_and_outlive_it(lab):
    start(lab, {"state": "state"})
    secret_key(lab.directory, "CAROL")
    add = ["keys", "add", "CAROL", "--user", "carol", "--secret-file", str(lab.directory / "CAROL")]

    def statuses():
        return [status_of(lab, sigv4(key=key)) for key in ("ALICE", "BOB", "CAROL")]

    assert statuses() == [200, 200, 403]
    shown = lab.gateway.command(*add) + lab.gateway.command("keys", "revoke", "ALICE")
    assert statuses() == [403, 200, 200]
    assert "already a key" in lab.gateway.attempt(*add).stderr
    assert "no key in force" in lab.gateway.attempt("keys", "revoke", "ALICE").stderr
    lab.gateway.process.kill()
    lab.gateway.process.wait()
    start(lab, {"state": "state"})
    assert statuses() == [403, 200, 200]

    shown += lab.gateway.command("keys", "list") + lab.gateway.log
    assert "carol" in shown and "secret-of" not in shown
    assert json.loads(lab.gateway.command("keys", "list", "--json"))["keys"] == [
        {"id": "BOB", "user": "bob", "account": "acme", "algorithm": "hmac-sha256",
         "source": "config"},
        {"id": "CAROL", "user": "carol", "algorithm": "hmac-sha256", "source": "command"}]
    lab.directory.joinpath("request").write_bytes(sigv4(key="CAROL"))
    assert "carol, by sigv4" in lab.gateway.command(
        "try", "-c", str(lab.directory / "gateway.yaml"), str(lab.directory / "request"))

    lab.gateway.command("keys", "revoke", "CAROL")
    lab.directory.joinpath("CAROL").write_text("changed")
    lab.gateway.command(*add)
    assert statuses()[2] == 403 and status_of(lab, sigv4(key="CAROL", secret="changed")) == 200
