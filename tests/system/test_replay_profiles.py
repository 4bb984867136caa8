"""Replay measures requests, and acts on them, as the gateway would have. No lab is needed."""
import json
import re
import socket
import subprocess
from dataclasses import dataclass

import pytest
import yaml

from captures import frames_of
from lab.gateway import BINARY
from lab.sample import ACK, FILE_HEADER, PUSH, SECOND, SERVER, SYN, Side


@dataclass
class Ask:
    """An exchange on a connection of its own, unless it names a port."""
    at: float
    takes: float = 0.001
    status: int = 200
    size: int = 0
    usage: str = ""
    head: str = "GET / HTTP/1.1"
    body: str = ""
    preface: str = ""
    port: int = 0
    timing: str = ""

    def request(self):
        return (f"{self.preface}{self.head}\r\nHost: h\r\nContent-Type: application/json\r\n"
                f"Content-Length: {len(self.body)}\r\n\r\n{self.body}").encode()

    def answer(self):
        usage = f"Spillway-Usage: {self.usage}\r\n" if self.usage else ""
        usage += f"Server-Timing: {self.timing}\r\n" if self.timing else ""
        return (f"HTTP/1.1 {self.status} X\r\n{usage}Content-Length: {self.size}\r\n\r\n"
                + "x" * self.size).encode()

    def log_line(self, number):
        return json.dumps({"msec": 1772445600 + self.at, "remote_addr": "192.0.2.1",
                           "remote_port": 1024 + number % 60000, "request": self.head,
                           "status": self.status, "size": self.size, "content_length":
                           len(self.body), "request_time": self.takes}) + "\n"


def capture(asks):
    frames, connections = [], {}
    for number, ask in enumerate(asks):
        port, time = ask.port or 1024 + number, round(ask.at * SECOND)
        if port not in connections:
            ends = (socket.inet_aton("192.0.2.1"), port), (SERVER, 80)
            near, far = connections[port] = Side(*ends, 0), Side(*ends[::-1], 0)
            frames += [near.send(time, far, SYN), far.send(time, near, SYN | ACK)]
        near, far = connections[port]
        asked = ask.request()
        frames += [near.send(time, far, PUSH | ACK, asked[start:start + 1400])
                   for start in range(0, len(asked), 1400)]
        frames.append(far.send(time + round(ask.takes * SECOND), near, PUSH | ACK, ask.answer()))
    return FILE_HEADER + b"".join(frame for _, frame in sorted(frames, key=lambda f: f[0]))


def rule(when, then="reject", clients=None, **profile):
    return {"services": {"api": {}}, "clients": {"profiles": ["p"], **(clients or {})},
            "profiles": {"p": {"rules": [{"when": when, "then": then}], **profile}}}


@pytest.fixture
def replay(tmp_path):
    def play(asks, config, *words, as_log=False, warning=""):
        log = "".join(ask.log_line(number) for number, ask in enumerate(asks)).encode()
        (tmp_path / "in").write_bytes(log if as_log else capture(asks))
        (tmp_path / "policy.yaml").write_text(yaml.safe_dump(config))
        done = subprocess.run([BINARY, "replay", "-c", "policy.yaml", "in", *words], text=True,
                              cwd=tmp_path, capture_output=True, timeout=60)
        assert done.returncode == 0 and warning in done.stderr
        assert bool(done.stderr) == bool(warning)
        return done.stdout

    return play


@pytest.fixture
def records(replay):
    def read(asks, config, *words, **how):
        found = map(json.loads, replay(asks, config, "--json", *words, **how).splitlines())
        return sorted(found, key=lambda record: record["src_port"])

    return read


def letters(found):
    return "".join(record["verdict"][0] for record in found)


EITHER_INPUT = pytest.mark.parametrize("as_log", [False, True], ids=["capture", "log"])


@EITHER_INPUT
@pytest.mark.parametrize("when, asks, wanted", [
    ("concurrent > 2", [Ask(at, takes=1) for at in (0, 0.1, 0.2, 1.05, 1.06)], "mmrmr"),
    ("duration > 2s", [Ask(at, takes=1.2) for at in (0, 2, 3, 4)], "mmmr"),
    ("bytes > 1KB", [Ask(0, size=600), Ask(1, body="1" * 600), Ask(2)], "mmr"),
    ("errors > 1", [Ask(0, status=500), Ask(1, status=404), Ask(2, status=503), Ask(3)], "mmmr"),
    ("denied > 0", [Ask(0, status=500), Ask(1, status=401), Ask(2)], "mmr"),
    ("gap < 100ms", [Ask(at, takes=0.95) for at in range(2)], "mr"),
    ("gap < 100ms", [Ask(at, takes=0.85) for at in range(2)], "mm"),
])
def test_a_request_counts_when_it_ends(records, when, asks, wanted, as_log):
    assert letters(records(asks, rule(when), as_log=as_log)) == wanted


def test_a_rejected_request_uses_nothing_though_the_input_shows_it_served(records):
    asks = [Ask(0, takes=5), Ask(1, takes=20), Ask(6)]
    assert letters(records(asks, rule("concurrent > 1"))) == "mrm"


def test_what_a_server_reports_counts_and_replaces_the_weight(records, replay):
    asks = [Ask(at, usage="cpu=600") for at in range(3)]
    assert letters(records(asks, rule("cpu > 1s"))) == "mmr"
    asks = [Ask(at, usage="cost=40") for at in range(4)]
    assert [each.get("cost") for each in records(asks, rule("cost > 100"))] == [40, 40, 40, None]
    assert "main 3 75.0% 120" in " ".join(replay(asks, rule("cost > 100")).split())


def test_tune_scales_the_formula_and_not_what_stands_in_for_it(records):
    tuned = {"weight": "count(json)", "tune": {"unit": "10ms"}, "unreadable": 50}
    bodies = ["[0]"] * 200 + ["[0"] * 40 + ["[0]"]
    asks = [Ask(at, takes=0.1, head="POST / HTTP/1.1", body=body) for at, body in enumerate(bodies)]
    found = records(asks, {"request_types": {"default": tuned}})
    assert [record["weight"] for record in found[199:]] == [10] + [50] * 40 + [10]


def heavy(when, limits):
    return rule(when) | {"request_types": {"default": {"heavy": {"limits": limits}}}}


def test_server_timing_makes_a_request_heavy(records):
    asks = [Ask(at, timing=f"db;dur={time}") for at, time in enumerate([1500, 900, 1500, 1])]
    assert letters(records(asks, heavy("heavy >= 2", {"db": "1s"}))) == "mmmr"


@EITHER_INPUT
def test_limits_are_learned_on_the_inputs_own_clock(records, as_log):
    asks = [Ask(at, takes=0.05) for at in range(200)]
    asks += [Ask(200, takes=0.19), Ask(201, takes=2), Ask(204, takes=2), Ask(206.2)]
    assert letters(records(asks, heavy("heavy >= 2", "learn"), as_log=as_log)) == "m" * 203 + "r"


@EITHER_INPUT
def test_a_queue_lets_each_go_when_the_one_before_would_have_ended(records, as_log):
    asks = [Ask(number / 10, takes=1) for number in range(5)] + [Ask(9)]
    found = records(asks, rule("concurrent > 1", "queue 3s"), as_log=as_log)
    assert letters(found) == "mmmmrm"
    assert [each.get("queued_ms") for each in found] == [None, 900, 1800, 2700, 3000, None]
    assert found[4]["actions"] == ["queue", "reject"] and found[4]["status"] == 200


@EITHER_INPUT
def test_a_delayed_request_stays_concurrent_for_longer(records, as_log):
    config = rule("concurrent > 1")
    config["profiles"]["p"]["rules"].append({"when": "requests > 0", "then": "delay 2s"})
    found = records([Ask(at, takes=1) for at in (0, 2.9, 3.1)], config, as_log=as_log)
    assert letters(found) == "mrm" and found[0]["delay_ms"] == 2000


def test_a_queue_that_outlasts_the_input_keeps_the_order_of_records_and_frames(replay, tmp_path):
    asks = [Ask(at, head=f"GET /{name} HTTP/1.1", port=5000) for at, name in enumerate("abxcd")]
    config = rule("requests > 1", "queue 20s", window="10s")
    config["request_types"] = {"x": {"match": {"path": "/x"}, "weight": "9"}}
    config["profiles"]["p"]["rules"].append({"when": "cost > 8", "then": "reject"})
    lines = replay(asks, config, "--json", "--out", "out").splitlines()
    found = list(map(json.loads, lines))
    assert [each["target"][1] for each in found] == list("abxcd") and letters(found) == "mmrmr"
    for name, wanted in {"main": b"abc", "rejected": b"xd"}.items():
        frames = frames_of(tmp_path / f"out/{name}.pcap")
        assert bytes(each.split(b"GET /")[1][0] for each in frames if b"GET" in each) == wanted
        assert sum(b"HTTP/1.1 200" in each for each in frames) == len(wanted)


def test_a_body_is_weighed_where_the_input_has_it(records):
    config = rule("cost > 1000000")
    config["request_types"] = {"t": {"match": {"method": "POST"}, "weight": "count(json.ids)"}}
    bodies = [json.dumps({"ids": [0] * count}) for count in (3, 2000, 9000)] + ["{"]
    asks = [Ask(at, head="POST / HTTP/1.1", body=body) for at, body in enumerate(bodies)]
    found = records(asks, config)
    assert letters(found) == "mmrr" and [each["weight"] for each in found[:2]] == [3, 2000]
    assert [each["weight"] for each in records(asks[:1], config, as_log=True)] == [1]


def test_a_proxy_header_names_the_client_only_from_a_trusted_proxy(records):
    asks = [Ask(0, preface="PROXY TCP4 203.0.113.9 192.0.2.200 5000 80\r\n")]
    for trusted, client in {"192.0.2.0/24": "203.0.113.9", "10.0.0.0/8": "192.0.2.1"}.items():
        found, = records(asks, rule("requests > 9", clients={"trusted_proxies": [trusted]}))
        assert (found["client"], found["src"], found["status"]) == (client, "192.0.2.1", 200)


def test_a_client_may_be_known_by_its_mac_address(records, tmp_path):
    config = rule("requests > 9", clients={"identify_by": ["mac", "address"]})
    found, = records([Ask(0)], config)
    assert found["client"] == "mac=" + frames_of(tmp_path / "in")[0][6:12].hex(":")
    assert records([Ask(0)], config, as_log=True)[0]["client"] == "192.0.2.1"


def test_a_dry_run_is_told_and_changes_nothing(records, replay):
    asks, config = [Ask(at) for at in range(3)], rule("requests > 1", "suspend 1m", dry_run=True)
    found = records(asks, config)
    assert letters(found) == "mmm" and "dry_run" not in found[0] and "actions" not in found[1]
    assert found[1]["dry_run"] == {"profile": "p", "rule": "requests > 1", "action": "suspend"}
    assert "suspend 1m (dry run) p: requests > 1 2" in " ".join(replay(asks, config).split())


def test_the_summary_and_the_report_tell_of_every_step_of_an_escalation(replay, tmp_path):
    config = rule("requests > 1", ["warn", "notify", "suspend 30s", "suspend"], window="10s")
    asks = [Ask(at) for at in (0, 1, 2, 15, 16, 17, 30, 31, 40, 70, 71, 100)]
    summary = " ".join(replay(asks, config, "--report", "report.html").split())
    for row in ("warn p: requests > 1 2 -", "notify p: requests > 1 1 -",
                "192.0.2.1 p: requests > 1 10:00:31.000 10:01:01.000 30s",
                "192.0.2.1 p: requests > 1 10:01:11.000 until reinstated 29s+",
                "Nobody would have been quarantined."):
        assert row in summary
    page = (tmp_path / "report.html").read_text()
    assert "2 suspensions in all, and 1 client still listed" in page and "Other actions" in page


def test_the_summary_tells_of_requests_over_a_share(replay):
    config = {"services": {"api": {"capacity": {"requests": 2}}}}
    summary = replay([Ask(at) for at in range(5)], config)
    assert re.search(r"^quarantine +capacity: .* 3 +-$", summary, re.MULTILINE)
    assert "but no client as a whole" in summary


def test_the_summary_tells_a_queue_from_the_delay_after_it_and_says_why_it_rejected(replay):
    config = rule("concurrent > 1", "queue 2s") | {"limits": {"queued_per_client": 2}}
    config["profiles"]["p"]["rules"].append({"when": "requests > 0", "then": "delay 500ms"})
    summary = " ".join(replay([Ask(0, takes=1)] * 4, config).split())
    for row in ("delay 500ms p: requests > 0 2 -", "queue 2s p: concurrent > 1 2 2s",
                "waiting for their turn. 429 1", "as long as it may for its turn. 429 1"):
        assert row in summary


def test_records_pass_a_long_wait_rather_than_fill_the_memory(replay):
    config = rule("requests > 0", "queue 1m", applies={"types": ["slow"]})
    config["request_types"] = {"slow": {"match": {"path": "/slow"}}}
    asks = [Ask(0, head="GET /slow HTTP/1.1")] + [Ask(1)] * 131072
    lines = replay(asks, config, "--json", as_log=True, warning="may come before").splitlines()
    assert len(lines) == len(asks) and json.loads(lines[-1])["queued_ms"] == 60000
