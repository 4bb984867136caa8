"""Access logs as inputs of replay and of bench."""
import json
import subprocess

import pytest

from access_logs import caddy, combined, feed, objects
from lab.gateway import BINARY

POLICY = """
services: {shop: {hosts: [other.example]}}
clients: {identify_by: ["header:X-Tenant", address], trusted_proxies: [10.0.0.1], profiles: [all]}
profiles: {all: {rules: [{when: requests > %d, then: %s}]}}
"""


@pytest.fixture
def policy(tmp_path):
    def write(limit, action="quarantine"):
        (tmp_path / "policy.yaml").write_text(POLICY % (limit, action))
        return tmp_path / "policy.yaml"
    return write


def test_a_record_has_what_was_logged_and_no_more():
    first, second = objects(feed([combined(0, "/a?b"), caddy(1.5, duration=0.25)],
                                 "replay", "--json"))
    assert (first["time"][:19], first["target"], first["status"]) == (
        "2026-03-02T10:00:00", "/a?b", 200)
    assert not {"host", "src_port", "dst", "duration_ms"} & set(first)
    assert (second["host"], second["src_port"], second["duration_ms"]) == (
        "shop.example", 4000, 250)


def test_logged_fields_name_the_client(policy):
    lines = [combined(0, client="10.0.0.1", more=' "203.0.113.9"'),
             combined(1, client="10.0.0.2", more=' "203.0.113.9"'),
             caddy(2, headers={"X-Tenant": ["acme"]})]
    found = objects(feed(lines, "replay", "--json", "-c", policy(9)))
    assert [record["client"] for record in found] == ["203.0.113.9", "10.0.0.2", "x-tenant=acme"]


def test_lines_are_judged_in_order_of_time(policy):
    lines = [combined(at, target) for at, target in [(9, "/d"), (1, "/b"), (1, "/c"), (0, "/a")]]
    found = objects(feed(lines, "replay", "--json", "-c", policy(3)))
    assert [record["target"] + record["verdict"][0] for record in found] == [
        "/am", "/bm", "/cm", "/dq"]


def test_a_line_far_out_of_order_is_judged_late_with_a_warning():
    done = feed([*map(combined, range(1, 5000)), combined(0, "/late")], "replay", "--json")
    times = [record["time"] for record in objects(done)]
    assert len(times) == 5000 and times == sorted(times)
    assert "1 of its lines came too far out of order" in done.stderr


def test_bad_lines_are_reported_by_number_and_passed_over():
    lines = ["a title\n", "\n", combined(0), "x" * 300000 + "\n", *["?\n"] * 20, combined(1),
             combined(2)[:-4]]
    done = feed(lines, "replay", "--json")
    assert len(objects(done)) == 2
    warnings = [line for line in done.stderr.splitlines() if "skipped" in line]
    assert "standard input:1: line skipped" in warnings[0]
    assert ":4: line skipped: it is longer than 256 KiB" in warnings[1]
    assert ":26:" in warnings[10] and "cut short" in warnings[10]
    assert "23 lines skipped in all" in warnings[11]


@pytest.mark.parametrize("line, cause", [
    (combined(0).replace("Mar", "Mrz"), "the time is not like"),
    (caddy(0).replace('"ts"', '"when"'), "it has no time"),
    ("2026-03-02 10:00:00 192.0.2.1 GET /a 200\n", "it is not JSON")], ids=["time", "key", "form"])
def test_a_log_with_no_good_line_is_refused_with_the_first_ones_fault(line, cause):
    said = feed(["a title\n", *[line] * 2000], "replay", status=1).stderr
    assert f"line 2 is no entry, since {cause}" in said and "first 64 KiB" in said


def test_text_that_is_nothing_like_a_log_is_refused_without_a_line_number():
    assert "entry" not in feed(["Dear reader,\n"], "replay", status=1).stderr


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be"])
def test_a_log_saved_by_an_editor_reads_the_same(tmp_path, encoding):
    lines = [combined(0, "/café"), caddy(1)]
    (tmp_path / "saved").write_bytes("".join(lines).replace("\n", "\r\n").encode(encoding))
    saved = subprocess.check_output([BINARY, "replay", "--json", tmp_path / "saved"], text=True)
    assert saved == feed(lines, "replay", "--json").stdout


def bench(lines, *words):
    result = json.loads(feed(lines, "bench", "--json", "--seconds", 0.3, *words).stdout)
    assert result["errors"] == 0 and result["requests"] > 0
    return result


SHAPES = [caddy(0, size=0), caddy(1, size=70000), caddy(2, size=1 << 40),
          caddy(3, method="HEAD", size=9), caddy(4, status=304, size=9), caddy(5, status=204),
          caddy(6, method="PUT", bytes_read=200000, headers={"Expect": ["100-continue"]}),
          caddy(7, headers={"Cookie": ["c" * 9000]}, status=101), combined(8, status=502),
          combined(9, "http://far.example/", client="2001:db8::1")]


@pytest.mark.parametrize("words", [[], ["--requests-per-connection", 1]])
def test_bench_verifies_messages_of_every_shape(words):
    result = bench(SHAPES, "--connections", 16, *words)
    assert (result["sampled_requests"], result["clients"], result["rejected"]) == (10, 2, 0)


def test_bench_counts_refusals_of_every_shape(policy):
    assert bench(SHAPES, "-c", policy(1, "reject"))["rejected"] > 0


def test_bench_keeps_the_clients_apart_on_one_connection(policy):
    def quarantined(clients):
        lines = [combined(0, client=f"172.16.{n % clients >> 8}.{n % clients & 255}")
                 for n in range(8000)]
        return bench(lines, "--connections", 1, "-c", policy(100))["quarantined"]
    assert quarantined(1) > 0
    assert quarantined(8000) == 0


def test_bench_refuses_an_input_with_nothing_to_send():
    done = feed([combined(0, "a.example:443", method="CONNECT")], "bench", status=1)
    assert "no plain HTTP request" in done.stderr
