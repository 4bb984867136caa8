"""Heavy requests: by the wire, by Server-Timing, and by the spans of a real OpenTelemetry SDK."""
import fcntl
import filecmp
import gzip
import json
import re
import shutil
import socket
import subprocess
from pathlib import Path

import pytest

from lab.gateway import ROOT
from lab.host import cable
from lab.messages import Connection, answer, chunked
from lab.servers import is_listening
from lab.waiting import wait_for
from support import lanes, pool, rule, workers

SERVICE = Path(__file__).with_name("otel")
TRACE_ID = "4bf92f3577b34da6a3ce929d0e0e4736"
UNSAMPLED = f"traceparent: 00-{TRACE_ID}-00f067aa0ba902b7-00"
MANAGEMENT = "198.19.255.1"
JSON = "Content-Type: application/json"
TOKEN = "Authorization: Bearer s3cret"


def heavy(**settings):
    return {"request_types": {"search": {"match": {"path": "/search"}, "heavy": settings}}}


def listening(lab, address):
    lab.directory.joinpath("token").write_text("s3cret\n")
    return {"control": {"listen": f"{address}:9180", "token_file": "token"}}


def wait_for_spans(lab, count):
    wait_for(f"{count} spans", lambda: lab.gateway.status()["tracing"]["spans"] >= count)


@pytest.fixture(scope="session")
def node_modules():
    """Installs the SDK under build/, once for each lock file."""
    directory = ROOT / "build/otel"
    installed = directory / "installed.json"
    directory.mkdir(parents=True, exist_ok=True)
    with open(directory / "lock", "w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if not installed.exists() or not filecmp.cmp(installed, SERVICE / "package-lock.json"):
            shutil.copytree(SERVICE, directory, dirs_exist_ok=True)
            subprocess.run(["npm", "ci", "--ignore-scripts", "--no-audit", "--no-fund"],
                           cwd=directory, check=True, timeout=300)
            shutil.copy(SERVICE / "package-lock.json", installed)
    return directory / "node_modules"


@pytest.mark.parametrize("encoding", ["protobuf and gzip on the port", "json on the socket"])
def test_spans_of_the_sdk_are_held_against_the_right_client(lab, node_modules, encoding):
    servers = lab.hosts["main"]
    cable(lab.gateway_host, "manage0", servers, "manage0")
    lab.gateway_host.add_addresses("manage0", f"{MANAGEMENT}/30")
    servers.add_addresses("manage0", "198.19.255.2/30")
    arguments = ["http", str(lab.control_socket)] if "json" in encoding else ["proto"]
    servers.spawn("env", f"NODE_PATH={node_modules}", "OTEL_BSP_SCHEDULE_DELAY=20",
                  f"OTEL_EXPORTER_OTLP_ENDPOINT=http://{MANAGEMENT}:9180",
                  "OTEL_EXPORTER_OTLP_HEADERS=Authorization=Bearer%20s3cret",
                  f"OTEL_EXPORTER_OTLP_COMPRESSION={'gzip' if 'gzip' in encoding else 'none'}",
                  "node", str(SERVICE / "server.js"), "8081", *arguments,
                  log=lab.directory / "node.log")
    lab.start(heavy(limits={"db": "11s"}, errors=True), rule("heavy >= 2"), workers(2),
              listening(lab, MANAGEMENT), pool(servers=[lab.server_endpoint("main", port=8081)]))
    wait_for("the service", lambda: is_listening(servers, 8081), seconds=60)
    polite, slow, sly, failing = (lab.connect(client) for client in range(10, 14))

    assert polite.ask("/search?db=5000", UNSAMPLED).body.decode() == TRACE_ID
    assert polite.ask("/search?db=5000", UNSAMPLED).body.decode() == TRACE_ID
    assert lanes(slow, 2, target="/search?db=6000") == "mm"
    # With the polite client's trace id, a flag that says not to sample, and a broken tracestate.
    hidden = [UNSAMPLED, "tracestate: spillway=0000000000000000,a=1,a=2," + "x" * 600]
    assert lanes(sly, 2, *hidden, target="/search?db=6000") == "mm"
    assert lanes(failing, 2, target="/search?db=1&fails") == "mm"
    wait_for_spans(lab, 8 * 3)

    status = lab.gateway.status()
    assert (status["heavy"][0]["heavy"], status["tracing"]["spans_matched"]) == (6, 24)
    assert [lanes(client, 1) for client in (polite, slow, sly, failing)] == list("mqqq")


def export(trace_id, seconds, padding=0):
    span = {"traceId": trace_id, "name": "db", "startTimeUnixNano": "1000000000",
            "endTimeUnixNano": str((1 + seconds) * 10**9), "events": [{"name": "x" * padding}]}
    return json.dumps({"resourceSpans": [{"scopeSpans": [{"spans": [span]}]}]}).encode()


def dial(lab):
    stream = lab.gateway_host.open_socket(socket.AF_INET)
    stream.settimeout(30)
    stream.connect(("127.0.0.1", 9180))
    return Connection(stream)


def test_exports_are_bounded_and_a_repeated_one_adds_nothing(lab):
    lab.start(heavy(limits={"db": "3s"}), rule("heavy >= 1"), listening(lab, "127.0.0.1"))
    client, exporter = lab.connect(), dial(lab)
    client.ask("/search")
    trace_id = re.fullmatch("00-(.{32})-.{16}-01", lab.main.requests[0]["traceparent"])[1]

    def post(body, *fields):
        return exporter.ask("/v1/traces", *fields, method="POST", body=body)

    assert post(export(trace_id, 9), JSON).status == 401
    assert post(export(trace_id, 2, padding=3_000_000), JSON, TOKEN).body == b"{}\n"
    assert post(export(trace_id, 2, padding=3_000_000), JSON, TOKEN).status == 200
    assert post(export(trace_id, 9), TOKEN).status == 415
    assert post(export(trace_id, 9), JSON, TOKEN, "Content-Encoding: br").status == 415
    assert post(export(trace_id, 9)[:-1], JSON, TOKEN).status == 400
    assert post(export(trace_id, 9), JSON, TOKEN, "Content-Encoding: gzip").status == 400
    swollen = gzip.compress(export(trace_id, 9, padding=9_000_000))
    assert post(swollen, JSON, TOKEN, "Content-Encoding: gzip").status == 413
    assert b'"rejectedSpans": "1"' in post(export("abc", 9), JSON, TOKEN).body
    assert lanes(client, 1) == "m"
    assert post(export(trace_id, 2), JSON + "; charset=utf-8", TOKEN).status == 200
    assert lanes(client, 1) == "q"

    for fields, size in (("", 70_000), (TOKEN + "\r\n", 9_000_000)):
        head = f"POST /v1/traces HTTP/1.1\r\nHost: a\r\n{fields}Content-Length: {size}\r\n\r\n"
        assert dial(lab).send(head.encode()).read_head().status == 413


def test_only_types_with_components_start_a_trace(lab):
    client = lab.start(heavy(limits={"db": "3s"})).connect()
    for target, fields in (("/", []), ("/", [UNSAMPLED, "tracestate: a=1"]),
                           ("/search", [UNSAMPLED, "Connection: traceparent, tracestate"])):
        client.ask(target, *fields)
    plain, passed, started = lab.main.requests
    assert not plain["traceparent"] and not plain["tracestate"]
    assert passed["traceparent"] == UNSAMPLED.split()[1]
    assert passed["tracestate"] == "spillway=0000000000000000,a=1"
    assert TRACE_ID not in started["traceparent"] and started["traceparent"].endswith("-01")


@pytest.mark.parametrize("reply", [
    answer("Served-By: main", "Server-Timing: db;dur=13000, render;dur=5000"),
    answer("Served-By: main", "Transfer-Encoding: chunked", body=None)
    + chunked(b"body", trailer="Server-Timing: db;dur=13000")], ids=["field", "trailer"])
def test_server_timing_counts(lab, reply):
    lab.start(heavy(limits={"db": "11s", "render": "6s"}), rule("heavy >= 2"))
    lab.main.replies("/search", reply)
    assert lanes(lab.connect(), 3, target="/search") == "mmq"


def test_status_shows_what_was_learned(lab):
    lab.start(heavy(limits={"db": "learn", "total": "1h"}), rule("heavy >= 1"))
    for target, time in (("/search", 40), ("/search?slow", 900)):
        lab.main.replies(target, answer("Served-By: main", f"Server-Timing: db;dur={time}"))
    assert "learning: 0 of 100 requests" in lab.gateway.command("status")
    for client in range(10, 14):
        assert lanes(lab.connect(client), 25, target="/search") == "m" * 25
    assert re.search(r"db +no +40ms +160ms +learned from 100 requests",
                     lab.gateway.command("status"))
    abuser = lab.connect(14)
    assert lanes(abuser, 1, target="/search?slow") == "m"
    wait_for("the review", lambda: lab.gateway.status()["heavy"][0]["heavy"])
    assert lanes(abuser, 1) == "q"
