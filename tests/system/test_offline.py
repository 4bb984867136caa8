"""The commands that need no gateway, no device and no rights."""
import json
import re
import shutil
import subprocess
import tempfile
from pathlib import Path

import pytest

from lab.gateway import BINARY, ROOT
from lab.messages import request
from support import WITHOUT_RIGHTS

AS_NOBODY = ["--reuid=65534", "--regid=65534", "--clear-groups"]
CONFIG = """
services: {shop: {}}
request_types:
  search: {match: {path: /search}, weight: "max(1, 5 - len(query.prefix))"}
"""


@pytest.fixture(scope="module")
def home():
    """A directory that anyone may read, which the checkout need not be."""
    with tempfile.TemporaryDirectory() as name:
        shutil.copy(BINARY, Path(name, "spillway"))
        shutil.copytree(ROOT / "config", Path(name, "config"))
        Path(name, "shop.yaml").write_text(CONFIG)
        Path(name, "search.http").write_bytes(request("/x/../search?prefix=M"))
        subprocess.run(["chmod", "-R", "a+rX", name], check=True)
        yield Path(name)


@pytest.fixture
def spillway(home):
    def run(*words, status=0):
        done = subprocess.run([*WITHOUT_RIGHTS, *AS_NOBODY, "./spillway", *words], cwd=home,
                              capture_output=True, text=True, timeout=60)
        assert done.returncode == status, done.stderr
        assert "EAL" not in done.stdout + done.stderr
        return done

    return run


def test_every_example_config_passes_check(spillway, home):
    examples = list(home.glob("config/*.yaml"))
    assert examples
    for example in examples:
        assert spillway("check", "-c", str(example)).stderr == ""


def test_check_counts_each_rule_that_is_written_once(spillway, home):
    rules = [{"when": "cost > 1", "then": "warn"}]
    (home / "counted.yaml").write_text(json.dumps({
        "clients": {"groups": [{"match": "10.0.0.1", "profiles": ["tier", "other"]}]},
        "profiles": {"template": {"rules": rules * 2}, "tier": {"extends": "template"},
                     "other": {"rules": rules}}}))
    assert json.loads(spillway("check", "-c", "counted.yaml", "--json").stdout)["rules"] == 3


def test_try_explains_a_request(spillway):
    done = spillway("try", "-c", "shop.yaml", "--from", "198.18.0.10", "--json", "search.http")
    expected = {"client": "198.18.0.10", "type": "search", "weight": 4, "verdict": "main"}
    assert expected.items() <= json.loads(done.stdout).items() and done.stderr == ""


@pytest.mark.parametrize(
    "options", [[], ["--workers", "2"], ["--requests-per-connection", "1"], ["--sigv4"]],
    ids=["default", "two workers", "no keep-alive", "signed"])
def test_bench_verifies_every_answer(spillway, options):
    report = json.loads(spillway("bench", "--seconds", "1", "--json", *options).stdout)
    assert report["errors"] == 0 and report["requests"] > 0 and report["requests_per_second"] > 0
    assert report["workers"] == (2 if "--workers" in options else 1)
    assert 0 < report["p50_us"] <= report["p99_us"]


@pytest.mark.parametrize("option", ["--syn-flood", "--bare"])
def test_bench_of_single_frames_opens_nothing(spillway, option):
    report = json.loads(spillway("bench", "--seconds", "0.2", "--json", option).stdout)
    assert report["errors"] == 0 and report["requests"] > 0
    assert report["open_connections"] == report["accounts"] == 0


def test_bench_counts_the_body_bytes_that_came(spillway):
    size, most_under_way = 100_000, 2
    report = json.loads(spillway("bench", "--seconds", "0.5", "--json", "--body-bytes", str(size),
                                 "--connections", str(most_under_way)).stdout)
    assert report["errors"] == 0 and report["body_bytes"] > 0
    assert abs(report["body_bytes"] / size - report["requests"]) <= most_under_way
    assert report["body_bits_per_second"] == pytest.approx(
        8 * report["body_bytes"] / report["seconds"], abs=1)


def test_bench_reports_what_the_gateway_holds(spillway):
    report = json.loads(spillway("bench", "--seconds", "0.1", "--json", "--connections", "1000",
                                 "--clients", "3000").stdout)
    held = {"open_connections": 1000, "accounts": 3000, "unaccounted": 0, "errors": 0}
    assert held.items() <= report.items()
    assert report["resident_bytes"] > 65536 * 2048  # the default `limits.buffers`
    assert report["merges"] > 0 and report["merge_gap_max_us"] >= 2000


@pytest.mark.parametrize("options, complaint", [
    (["--bare", "--syn-flood"], "only one of"),
    (["--sigv4", "--body-bytes", "10"], "only one of"),
    (["--syn-flood", "--clients", "5"], "takes no --clients"),
    (["--bare", "--workers", "2"], "one worker"),
    (["--body-bytes", "1048577"], "1048577")])
def test_bench_refuses_loads_that_do_not_go_together(spillway, options, complaint):
    assert complaint in spillway("bench", *options, status=2).stderr


def test_every_command_has_help(spillway):
    overview = spillway("--help").stdout
    for command in ("run", "check", "try", "status", "clients", "quarantine", "bench"):
        assert command in overview and f"spillway {command}" in spillway(command, "--help").stdout


def test_wrong_usage_exits_with_2(spillway):
    assert "status" in spillway("staus", status=2).stderr
    assert "--colour" in spillway("check", "--colour", status=2).stderr
    assert "many" in spillway("bench", "--seconds", "many", status=2).stderr


def test_a_live_command_says_where_it_looked_for_the_gateway(spillway):
    assert "absent.sock" in spillway("status", "--socket", "absent.sock", status=1).stderr


def test_the_weights_in_the_docs_are_what_try_gives(spillway, home):
    page = (ROOT / "docs/weights.md").read_text()
    examples = re.findall(r"^\| `(GET|POST) (\S+)`(?: with `(.*)`)? \| (\d+) \|$", page, re.M)
    (home / "weights.yaml").write_text(page.split("```yaml")[1].split("```")[0])
    assert len(examples) > 5
    for method, target, body, weight in examples:
        (home / "example.http").write_bytes(request(target, method=method, body=body.encode()))
        record = json.loads(spillway("try", "--json", "-c", "weights.yaml", "example.http").stdout)
        assert record["weight"] == int(weight), target
