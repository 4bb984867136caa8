"""What replay makes of traffic: verdicts, records, the summary and the report. No lab is needed."""
import json
import os
import pty
import re
import shlex
import socket
import subprocess

import pytest

from captures import client_hello
from lab.gateway import BINARY, ROOT
from lab.sample import ACK, FILE_HEADER, PUSH, SECOND, SERVER, SYN, Side, answer, request
from lab.sample import write_sample

POLICY = """
services: {shop: {}}
clients: {identify_by: ["header:X-Tenant", address], profiles: [standard]}
request_types: {page: {match: {path: "/*"}}}
profiles:
  standard:
    window: 16s
    params: {limit: 2}
    rules: [{when: requests > limit, then: %s}]
"""
OK = answer("200 OK", 2)


def capture(*asks):
    """Each is a time in seconds, a request, and its answer if not OK; on its own connection."""
    frames = []
    for port, (at, asked, *answered) in enumerate(asks, 1024):
        ends = (socket.inet_aton("192.0.2.1"), port), (SERVER, 80)
        near, far, time = Side(*ends, 0), Side(*ends[::-1], 0), round(at * SECOND)
        frames += [near.send(time, far, SYN), far.send(time, near, SYN | ACK),
                   *(near.send(time, far, PUSH | ACK, asked[start:start + 60000])
                     for start in range(0, len(asked), 60000)),
                   far.send(time + 1250, near, PUSH | ACK, answered[0] if answered else OK)]
    return FILE_HEADER + b"".join(frame for _, frame in sorted(frames, key=lambda f: f[0]))


def at(*times):
    return [(time, request("/")) for time in times]


@pytest.fixture(autouse=True)
def home(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return tmp_path


def run(*words, status=0, **streams):
    streams = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, **streams}
    done = subprocess.run([BINARY, "replay", *words], text=True, timeout=60, **streams)
    assert done.returncode == status, done.stderr
    return done


@pytest.fixture
def replay(home):
    def play(asks, *words, config=POLICY % "quarantine", **how):
        (home / "in.pcap").write_bytes(capture(*asks))
        (home / "policy.yaml").write_text(config)
        return run("-c", "policy.yaml", "in.pcap", *words, **how)

    return play


@pytest.fixture
def records(replay):
    def read(asks, **how):
        found = map(json.loads, replay(asks, "--json", **how).stdout.splitlines())
        return sorted(found, key=lambda record: record["src_port"])

    return read


@pytest.fixture
def sample(home):
    with open("sample.pcap", "wb") as out:
        write_sample(out)
    return "sample.pcap"


def test_a_record_has_what_the_capture_held(records):
    assert records([(0.5, request("/a?b"), answer("404 Not Found", 2))]) == [{
        "time": "2026-03-02T10:00:00.500000Z", "client": "192.0.2.1", "src": "192.0.2.1",
        "src_port": 1024, "dst": "192.0.2.80", "dst_port": 80, "method": "GET", "target": "/a?b",
        "host": "shop.example", "service": "shop", "type": "page", "weight": 1, "verdict": "main",
        "status": 404, "duration_ms": 1.25}]


def test_a_release_falls_on_its_microsecond(records):
    found = records(at(0, 1, 2, 61.999999, 62))
    assert [record["verdict"][0] for record in found] == list("mmqqm")


def test_the_status_is_never_the_gateways(records):
    found = records(at(0, 1, 2) + [(3, request("/"), b"")], config=POLICY % "reject")
    assert [(r["verdict"], r.get("status")) for r in found[2:]] == [("rejected", 200),
                                                                    ("rejected", None)]


@pytest.mark.parametrize("asked, reason", [
    (request("/", "Host: other"), "Host appears twice"),
    (b"CONNECT a:443 HTTP/1.1\r\nHost: a:443\r\n\r\n", "CONNECT"),
    (request("/", "Cookie: " + "x" * 5000), "head_bytes")], ids=["hosts", "connect", "long"])
def test_what_the_gateway_refuses_unread_is_rejected(records, asked, reason):
    [record] = records([(0, asked)], config=POLICY % "reject" + "limits: {head_bytes: 4KB}")
    assert record["verdict"] == "rejected" and reason in record["reason"]


@pytest.mark.parametrize("limit, verdict", [("64KiB", "rejected"), ("256KiB", "main")])
def test_a_long_head_is_read_as_far_as_the_config_allows(records, limit, verdict):
    asked = request("/", "Cookie: " + "x" * 200_000)
    [record] = records([(0, asked)],
                       config=POLICY % "reject" + f"limits: {{head_bytes: {limit}}}")
    assert (record["verdict"], record["status"]) == (verdict, 200)


def test_frames_out_of_order_are_counted_in_the_summary(home):
    (home / "in.pcap").write_bytes(capture(*at(1)) + capture(*at(0))[len(FILE_HEADER):])
    assert "8 frames, 4 of them out of order in time" in run("in.pcap").stdout


def test_a_tls_connection_is_one_request_of_no_path(records):
    record = records(at(0, 1) + [(2, client_hello("a.example"), b"")])[2]
    assert (record["sni"], record["type"], record["verdict"]) == ("a.example", "default",
                                                                  "quarantine")
    assert "method" not in record


def test_the_destination_picks_the_service_and_else_the_first_does(records):
    config = "services: {first: {}, second: {listen: ['192.0.2.80:80'], hosts: [shop.example]}}"
    stranger = b"GET / HTTP/1.1\r\nHost: elsewhere\r\n\r\n"
    assert [r["service"] for r in records(at(0) + [(1, stranger)], config=config)] == ["second",
                                                                                       "first"]
    config = "services: {first: {}, second: {listen: ['192.0.2.80:80']}}"
    assert records(at(0), config=config)[0]["service"] == "second"


def test_a_crowd_in_one_instant_is_counted_client_by_client(records):
    crowd = [(0, request("/", f"X-Tenant: {n}")) for n in range(20_000)]
    assert {record["verdict"] for record in records(crowd)} == {"main"}


def test_the_summary_times_each_quarantine_across_a_silence(replay):
    text = replay(at(0, 1, 2.5, 7200, 7201, 7202)).stdout
    assert re.search(r"192.0.2.1 +standard: requests > limit +10:00:02.500 +10:01:02.500 +1m", text)
    assert re.search(r"12:00:02.000 +still listed, due 12:01:02.000", text)


def test_the_built_in_policy_is_named(sample):
    assert "built-in" in run(sample).stdout
    done = run(sample, "--json")
    assert "built-in" in done.stderr and '"quarantine"' in done.stdout


def test_text_from_the_wire_stays_text(replay, records, home):
    name = '<script>"\\&é😀\u202e\u009b'
    asks = [(time, request("/", "X-Tenant: " + name)) for time in range(4)]
    assert records(asks)[0]["client"] == 'x-tenant=<script>"\\&é😀%E2%80%AE%C2%9B'
    text = replay(asks, "--report", "r.html").stdout
    page = (home / "r.html").read_text()
    assert "&lt;script&gt;&quot;" in page and "<script" not in page
    assert not set("\u202e\u009b") & set(text + page)


def test_the_report_is_whole_in_itself_and_always_the_same(sample, home):
    words = "-c", ROOT / "config/policy.yaml", sample, "--report", "r.html"
    first = run(*words).stdout, (home / "r.html").read_text()
    assert first == (run(*words).stdout, (home / "r.html").read_text())
    assert first[1].count("<svg") == 3 and "limit = 600" in first[1]
    assert not re.search(r'src=|href="[^#]|url\(|\bnan\b|\binf\b', first[1])


def test_an_input_without_requests_still_gives_a_report(replay, home):
    assert "nothing" in replay([], "--report", "r.html").stdout
    assert "no requests" in (home / "r.html").read_text()


@pytest.mark.parametrize("path, cause", [
    ("./in.pcap", "one of the inputs"), ("policy.yaml", "one of the inputs"),
    ("other.pcap", "not an HTML page"), ("absent/r.html", "No such file")])
def test_a_report_that_cannot_be_written_fails_at_once(replay, home, path, cause):
    (home / "other.pcap").write_bytes(capture())
    done = replay(at(0), "--json", "--report", path, status=1)
    assert cause in done.stderr and not done.stdout
    assert (home / "in.pcap").read_bytes() == capture(*at(0))


def test_a_failed_replay_leaves_reports_as_they_were(home):
    (home / "old.html").write_text("old")
    for name in "old.html", "new.html":
        run("absent.pcap", "--report", name, status=1)
    assert (home / "old.html").read_text() == "old" and not (home / "new.html").exists()


def test_the_report_may_go_beside_the_split_captures(replay, home):
    replay(at(0), "--out", "new/out", "--report", "new/out/r.html")
    assert {"main.pcap", "r.html"} <= set(os.listdir(home / "new/out"))


@pytest.mark.parametrize("words", [[], ["--json"]])
def test_a_full_disk_fails_and_a_closed_pipe_does_not(sample, home, words):
    with open("/dev/full", "w") as full:
        assert "No space left" in run(sample, *words, stdout=full, status=1).stderr
    reader, writer = os.pipe()
    os.close(reader)
    run(sample, *words, stdout=writer)
    run(sample, *words, "--report", "r.html", stdout=writer)
    os.close(writer)
    assert "12,000 requests" in (home / "r.html").read_text()


@pytest.mark.parametrize("cut", [0, 7])
def test_one_processor_gives_the_same_bytes_as_several(sample, cut):
    os.truncate(sample, os.path.getsize(sample) - cut)
    several = run(sample, "--json")
    one = run(sample, "--json",
              preexec_fn=lambda: os.sched_setaffinity(0, [min(os.sched_getaffinity(0))]))
    assert several.stdout.count("\n") == 12_000
    assert ("is cut short" in several.stderr) == bool(cut)
    assert (one.stdout, one.stderr) == (several.stdout, several.stderr)


def test_an_empty_file_among_others_is_passed_over(sample, home):
    (home / "rotated").touch()
    done = run("rotated", sample, "--json")
    assert "rotated is empty" in done.stderr
    assert done.stdout == run(sample, "--json").stdout
    assert "rotated is empty" in run("rotated", status=1).stderr
    assert "rotated is empty" in run("rotated", "rotated", status=1).stderr


def test_connections_are_still_found_after_thousands_more_have_opened(records):
    found = records(at(*[0] * 3000))
    assert [record.get("status") for record in found] == [200] * 3000


def test_progress_shows_only_on_a_terminal(sample, monkeypatch):
    monkeypatch.setenv("TERM", "xterm")
    assert run(sample).stderr == ""
    screen, terminal = pty.openpty()
    run(sample, stderr=terminal)
    os.close(terminal)
    assert re.search(rb"\[[# ]+\] +\d+%", os.read(screen, 65536))
    os.close(screen)


def test_the_readme_shows_what_replay_prints(home):
    shown = re.search(r"\$ (tools/sample .*)\n\$ build/app/spillway replay (.*)\n([^`]*)```",
                      (ROOT / "README.md").read_text())
    for name in "config", "tools":
        (home / name).symlink_to(ROOT / name)
    subprocess.run(shlex.split(shown[1]), check=True)
    assert run(*shlex.split(shown[2])).stdout == shown[3]
