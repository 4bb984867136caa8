"""The config that suggest prints is valid, fits the traffic, and does what its comments say."""
import collections
import json
import re
import subprocess

import pytest

from access_logs import caddy, combined, feed, objects
from captures import at, client_hello, conversation, pcap
from lab.gateway import BINARY
from lab.sample import FILE_HEADER, write_sample


def shoppers(count=20):
    for second in range(0, 180, 6):
        for number in range(count):
            client = f"192.0.2.{number + 1}"
            yield caddy(second, f"/items/{second * count + number}", client, duration=0.004)
            if second % 30 == 0:
                yield caddy(second, "/search?q=a", client, duration=0.04)


def flood(client, count):
    return [caddy(60 + n * 30 / count, "/search", client, duration=0.04) for n in range(count)]


def suggestion(lines):
    return json.loads(feed(lines, "suggest", "--json").stdout)


@pytest.fixture
def checked(tmp_path):
    def check(config):
        (tmp_path / "suggested.yaml").write_text(config)
        done = subprocess.run([BINARY, "check", "-c", tmp_path / "suggested.yaml"],
                              capture_output=True, text=True)
        assert (done.returncode, done.stderr) == (0, "")
        return tmp_path / "suggested.yaml"
    return check


def test_types_are_weighed_by_their_measured_times():
    found = suggestion(shoppers())
    assert {kind.get("path"): kind["weight"] for kind in found["types"]} == {
        "/items/{id}": 1, "/search": 10, None: 1}
    assert "Weights come from measured times" in found["config"]
    assert found["caught"] == []


def test_without_times_every_weight_is_1():
    config = feed([combined(0, "/a"), combined(1, "/b/7")], "suggest").stdout
    assert re.findall(r"weight: (\d+)", config) == ["1"] * 3 and "no measured times" in config


def test_abusers_do_not_raise_the_limit():
    abusers = [f"203.0.113.{number}" for number in range(1, 9)]
    found = suggestion([*shoppers(), *(line for who in abusers for line in flood(who, 100))])
    assert found["limit"] == suggestion(shoppers())["limit"] == 90
    assert [caught["client"] for caught in found["caught"]] == abusers


def test_one_request_of_the_heaviest_type_catches_nobody():
    found = suggestion([*shoppers(), caddy(70, "/export", duration=2)])
    assert (found["limit"], found["caught"]) == (530, [])


def test_those_caught_are_those_that_replay_quarantines(tmp_path, checked):
    with open(tmp_path / "in.pcap", "wb") as out:
        write_sample(out)
    command = [BINARY, "suggest", tmp_path / "in.pcap"]
    config = subprocess.check_output(command, text=True)
    assert config == subprocess.check_output(command, text=True)
    replayed = subprocess.run([BINARY, "replay", "--json", "-c", checked(config), command[-1]],
                              capture_output=True, check=True)
    moved = collections.Counter(record["client"] for record in objects(replayed)
                                if record["verdict"] == "quarantine")
    said = re.findall(r"^#   (\S+) +(\d+) request", config, re.MULTILINE)
    assert moved and {client: int(count) for client, count in said} == moved


def test_clients_are_found_behind_a_private_proxy(checked):
    lines = [combined(0, client="10.0.0.1", more=f' "192.0.2.{min(n, 9)}"') for n in range(200)]
    found = suggestion([*lines, combined(1, client="203.0.113.1", more=' "192.0.2.1"')])
    assert [caught["client"] for caught in found["caught"]] == ["192.0.2.9"]
    assert "203.0.113.1" not in checked(found["config"]).read_text()


def test_odd_paths_give_a_valid_config_that_matches_them(checked):
    paths = ["/\"'\\", "/%0Aservices:%20x", "/{a}/*/%3F", "/é%FF%1B[2J", "/a-b", "/a_b", "/A.B",
             "/" + "x" * 5000, "/a" * 200, "/%23%25", "/" + "/".join(["é" * 20] * 9), "/"]
    lines = [caddy(0, path) for path in paths]
    config = feed(lines, "suggest").stdout
    assert re.fullmatch(r"[ -~\n]*", config)
    types = {record["type"] for record in objects(feed(lines, "replay", "--json", "-c",
                                                       checked(config)))}
    assert len(types) == len(paths) and "default" not in types


def test_paths_that_do_not_exist_make_no_types():
    found = suggestion([combined(0, "/a"), combined(0, "/wp-login.php", status=404)])
    assert [kind["name"] for kind in found["types"]] == ["get_a", "default"]


def test_more_clients_than_the_table_holds_are_sampled():
    found = suggestion(combined(n // 100, client=f"11.{n >> 16}.{n >> 8 & 255}.{n & 255}")
                       for n in range(70000))
    assert 68000 < found["clients"] < 72000 and "from about" in found["config"]


def test_a_capture_without_requests_gives_a_starting_point(checked):
    done = subprocess.run([BINARY, "suggest", "-"], input=FILE_HEADER, capture_output=True)
    assert done.returncode == 0 and b"no requests" in done.stderr
    checked(done.stdout.decode())


def test_tls_alone_gives_a_limit_on_connections_and_says_what_it_hides(checked):
    hello = client_hello("shop.example")
    callers = [f"192.0.2.{number}" for number in range(1, 11)] + ["203.0.113.1"] * 100
    packets = [packet for port, client in enumerate(callers, 1024)
               for packet in at(port / 100, conversation(hello, b"", port, client))]
    found = json.loads(subprocess.check_output([BINARY, "suggest", "--json", "-"],
                                               input=pcap(packets)))
    assert [kind["name"] for kind in found["types"]] == ["default"]
    assert [caught["client"] for caught in found["caught"]] == ["203.0.113.1"]
    assert "110 TLS connections" in checked(found["config"]).read_text()
