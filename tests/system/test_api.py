"""The API on a TCP port, as an application calls it."""
import contextlib
import json
import socket
import subprocess

import pytest

from lab.gateway import BINARY
from lab.messages import Connection

PORT = 9180
TOKEN = "Authorization: Bearer s3cret"


def listening(lab, address="127.0.0.1"):
    lab.directory.joinpath("token").write_text("s3cret\n")
    return {"control": {"listen": f"{address}:{PORT}", "token_file": "token"}}


def dial(lab, address="127.0.0.1"):
    stream = lab.gateway_host.open_socket(socket.AF_INET6 if ":" in address else socket.AF_INET)
    stream.settimeout(15)
    stream.connect((address, PORT))
    return Connection(stream)


@pytest.mark.parametrize("listen, address", [("127.0.0.1", "127.0.0.1"), ("[::]", "::1")])
def test_the_port_serves_only_those_with_the_token(lab, listen, address):
    caller = dial(lab.start(listening(lab, listen)), address)
    body = b'{"client": "192.0.2.9"}'
    for fields in ([], [TOKEN + "x"], [TOKEN[:-1]], ["Authorization: Basic s3cret"]):
        refused = caller.ask("/v1/quarantine", *fields, method="POST", body=body)
        assert refused.status == 401 and refused["WWW-Authenticate"].startswith("Bearer")
    assert caller.ask("/metrics/../v1/status").status == 401
    assert caller.ask("/metrics").status == 200
    assert json.loads(caller.ask("/v1/quarantine", TOKEN).body)["total"] == 0
    assert caller.ask("/v1/quarantine", TOKEN.lower(), method="POST", body=body).status == 200
    assert caller.ask("/v1/quarantine", TOKEN, method="POST", body=bytes(20000)).status == 413
    assert "5 calls without the token" in lab.gateway.command("status")


def test_idle_connections_make_way_for_an_application(lab):
    regular = dial(lab.start(listening(lab)))
    assert regular.ask("/v1/status", TOKEN).status == 200
    for _ in range(300):
        assert dial(lab).ask("/v1/status").status == 401
    assert dial(lab).ask("/v1/status", TOKEN).status == 200
    figures = json.loads(regular.ask("/v1/status", TOKEN).body)["api"]
    assert (figures["connections"], figures["evicted"]) == (256, 46)


def test_a_line_without_end_is_cut_off(lab):
    caller = dial(lab.start(listening(lab)))
    caller.send(b"POST /v1/quarantine HTTP/1.1\r\nHost: a\r\nTransfer-Encoding: chunked\r\n\r\n")
    with pytest.raises(ConnectionError):
        for _ in range(1000):
            caller.send(b"1" * 65536)


def test_a_missing_token_or_a_taken_port_is_named(lab):
    config = lab.write_config(listening(lab))
    with contextlib.closing(lab.gateway_host.open_socket(socket.AF_INET)) as squatter:
        squatter.bind(("127.0.0.1", PORT))
        squatter.listen()
        done = lab.gateway_host.run(BINARY, "run", "-c", str(config), check=False)
    assert done.returncode == 1 and "127.0.0.1:9180: Address already in use" in done.stderr
    lab.directory.joinpath("token").unlink()
    done = subprocess.run([BINARY, "check", "-c", config], capture_output=True, text=True)
    assert done.returncode == 1 and "cannot read control.token_file" in done.stderr
