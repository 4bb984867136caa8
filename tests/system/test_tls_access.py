"""Proofs, statements, the audit log and metering, over TLS."""
import contextlib
import json
import ssl
import subprocess

import jwt
import pytest

from lab.gateway import BINARY
from lab.messages import HOST_NAME, noise, request
from lab.tls import TLS_PORT, connect_securely, issue, terminating, trusting
from lab.waiting import wait_for
from signers import USUAL, secret_key, signature_fields, sigv4, with_declared_hash
from support import clients, rule, service
from test_access import TYPES, records
from test_audit import records as audited
from test_auth import spoiled
from test_passthrough import accept, listen_raw, passing
from test_usage import usage
from tls_support import client_hello

AUDIT = {"log": {"audit": "audit"}, "state": "state"}
BY_CERTIFICATE = service(auth={"methods": ["client-certificate"]})
TRACE = "00-4bf92f3577b34da6a3ce929d0e0e4736-00f067aa0ba902b7-01"


@pytest.fixture
def shop(tmp_path):
    return issue(tmp_path, HOST_NAME)


def start_with_keys(lab, shop, *changes):
    auth = {"methods": ["sigv4", "http-signature"], "region": "eu-1"}
    lab.start(terminating(shop), service(auth=auth), {"keys": [secret_key(lab.directory)]},
              *changes)


def test_a_message_signature_covers_the_scheme_that_its_client_used(lab, shop):
    def statuses(connection, *fields):
        return [connection.ask("/", *fields, *signature_fields({
            **USUAL, "@scheme": scheme, "@target-uri": f"{scheme}://{HOST_NAME}/"})).status
            for scheme in ("https", "http")]

    start_with_keys(lab, shop, clients(trusted_proxies=[lab.client_address(12)]))
    secure = connect_securely(lab, trusting(shop))
    assert statuses(secure) == statuses(lab.connect(12), "X-Forwarded-Proto: https") == [200, 403]
    assert statuses(lab.connect(), "X-Forwarded-Proto: https") == [403, 200]
    with_port = request("/", *signature_fields()).replace(
        HOST_NAME.encode(), HOST_NAME.encode() + b":443")
    assert secure.send(with_port).read_answer().status == 200


def test_signed_bodies_are_held_or_streamed(lab, shop):
    start_with_keys(lab, shop)
    body = noise(1 << 20)
    for raw in (sigv4(method="PUT", body=body), with_declared_hash(body)):
        lab.main.scripts["/"] = lambda connection, seen: (
            connection.read_body(seen), connection.send(b"HTTP/1.1 204 OK\r\n\r\n"))
        connection = connect_securely(lab, trusting(shop))
        assert connection.send(raw).read_answer().status == 204
        assert connection.send(spoiled(raw, body)).read_answer().status == 403


@pytest.mark.parametrize("auth", [BY_CERTIFICATE, {}], ids=["with auth", "client_ca alone"])
def test_a_certificates_user_is_authorised_audited_and_metered(lab, shop, tmp_path, auth):
    carol = issue(tmp_path, "carol")
    statements = [{"effect": "allow"},
                  {"effect": "deny", "who": "user=carol", "resources": "item/secret"}]
    lab.start(terminating(shop, client_ca=str(carol.certificate)), auth, AUDIT,
              {"request_types": TYPES, "policies": statements, "tracing": {"sample": 1}})
    connection = connect_securely(lab, trusting(shop, showing=carol))
    assert connection.ask("/items/1", "Spillway-User: root", "traceparent: " + TRACE).status == 200
    assert connection.ask("/items/secret").status == 403

    seen, = lab.main.requests
    assert (seen["Spillway-User"], seen["traceparent"]) == ("carol", TRACE)
    claims = jwt.decode(seen["Spillway-Assertion"], options={"verify_signature": False})
    assert claims["sub"] == "carol"
    assert [(each["status"], each["user"], each["proof"], each["sni"], each["statement"])
            for each in audited(lab.directory / "audit", 2)] == [
        (200, "carol", "client-certificate", HOST_NAME, 1),
        (403, "carol", "client-certificate", HOST_NAME, 2)]
    assert [(row["user"], row["requests"]) for row in usage(lab)] == [("carol", 1)]

    lab.directory.joinpath("request").write_bytes(request("/items/secret"))
    tried, = records("try", "-c", lab.directory / "gateway.yaml", "--common-name", "carol",
                     lab.directory / "request")
    assert (tried["verdict"], tried["user"], tried["statement"]) == ("rejected", "carol", 2)


def test_bad_certificates_count_against_the_address(lab, shop, tmp_path):
    carol = issue(tmp_path, "carol")
    forged = issue(tmp_path, "forged", subject="/CN=carol")
    lab.start(terminating(shop, client_ca=str(carol.certificate)), BY_CERTIFICATE,
              rule("denied >= 2", "reject"), clients(identify_by=["user", "address"]))
    for _ in range(2):
        with pytest.raises(ssl.SSLError):
            connect_securely(lab, trusting(shop, showing=forged), client=11).ask()
    assert [connect_securely(lab, trusting(shop, showing=carol), client=client).ask().status
            for client in (11, 10)] == [429, 200]
    assert wait_for("the denials", lambda: lab.gateway.status()["access"]["most_denied"])[0][
        "address"] == lab.client_address(11)


def test_a_connection_that_is_passed_through_is_audited_and_metered(lab):
    hello = client_hello()
    with contextlib.closing(listen_raw(lab)) as listener:
        lab.start(passing(lab, billing={"per_request": 1}), AUDIT,
                  clients(block=[lab.client_address(11)]))
        client = lab.connect(port=TLS_PORT).send(hello)
        server = accept(lab, listener)
    server.read_some()
    lab.connect(11, port=TLS_PORT).send(client_hello("other.example")).read_some()
    client.close()
    server.close()
    assert [(each["sni"], each["verdict"], each.get("status"), each.get("method"))
            for each in audited(lab.directory / "audit", 2)] == [
        ("other.example", "rejected", 403, None), (HOST_NAME, "main", None, None)]
    assert [(row["requests"], row["bytes"], row["charge"])
            for row in usage(lab, "--by", "service")] == [(1, len(hello), 1)]


def test_a_request_that_ends_without_a_verdict_is_audited(lab, shop):
    def begin_upload(target):
        head = sigv4(target, method="PUT", body=b"body").removesuffix(b"\r\nbody")
        connection = connect_securely(lab, trusting(shop))
        assert connection.send(head + b"Expect: 100-continue\r\n\r\n").read_answer().status == 100
        return connection

    start_with_keys(lab, shop, AUDIT, {"limits": {"head_timeout": "1s"}})
    begin_upload("/reset").reset()
    assert begin_upload("/late").read_answer().status == 408
    assert lab.connect().ask("example.com:25", method="CONNECT").status == 501
    assert [(each["target"], each.get("status"), each.get("sni"))
            for each in audited(lab.directory / "audit", 3)] == [
        ("/reset", None, HOST_NAME), ("/late", 408, HOST_NAME), ("example.com:25", 501, None)]


@pytest.mark.parametrize("config, warning", [
    (BY_CERTIFICATE, "asks for none"),
    ({**service(tls="passthrough"), "policies": [{"effect": "deny", "services": "shop"}]},
     "has no effect"),
])
def test_check_warns_of_a_setting_that_cannot_work(tmp_path, config, warning):
    tmp_path.joinpath("config").write_text(json.dumps(config))
    done = subprocess.run([BINARY, "check", "-c", tmp_path / "config"], capture_output=True,
                          text=True, check=True)
    said = done.stdout + done.stderr
    assert warning in said and "refuse every request" not in said
