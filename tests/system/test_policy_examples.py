"""Every example in docs/policy.md does what its table says, and so do the tiers in config/."""
import json
import re
import subprocess

import pytest

from captures import at, conversation, pcap
from lab.gateway import BINARY, ROOT
from lab.messages import answer, request

COLUMNS = {"second", "from", "field", "request", "status", "answer", "takes", "weight", "outcome",
           "would", "why"}


def cells(line):
    return [cell.strip(" `") for cell in line.strip("|").split("|")]


def examples():
    for section in ROOT.joinpath("docs/policy.md").read_text().split("\n## ")[1:]:
        config, = re.findall(r"```yaml\n(.*?)```", section, re.DOTALL)
        titles, _, *rows = map(cells, re.findall(r"^\|.*", section, re.MULTILINE))
        assert rows and set(titles) <= COLUMNS
        rows = [{title: cell for title, cell in zip(titles, row, strict=True) if cell}
                for row in rows]
        yield pytest.param(config, rows, id=section.partition("\n")[0])


def packets_of(row, port):
    method, target = row.get("request", "GET /").split()
    asked = request(target, *filter(None, [row.get("field")]), method=method)
    answered = answer(*filter(None, [row.get("answer")]), status=int(row.get("status", 200)))
    packets = conversation(asked, answered, port, row.get("from", "192.0.2.1"))
    start = float(row["second"])
    end = start + float(row.get("takes", "0").removesuffix(" s"))
    return at(start, packets[:3]) + at(end, packets[3:])


def replay(config, rows):
    packets = [packet for port, row in enumerate(rows, 1024) for packet in packets_of(row, port)]
    done = subprocess.run([BINARY, "replay", "--json", "-c", config, "-"], capture_output=True,
                          input=pcap(sorted(packets, key=lambda packet: packet[0])))
    assert done.returncode == 0, done.stderr
    return sorted(map(json.loads, done.stdout.splitlines()), key=lambda each: each["src_port"])


def outcome(record):
    actions = ", ".join(record.get("actions", []))
    return record["verdict"] + (f": {actions}" if actions else "")


@pytest.mark.parametrize("text, rows", examples())
def test_example(tmp_path, text, rows):
    config = tmp_path / "example.yaml"
    config.write_text(text)
    checked = subprocess.run([BINARY, "check", "-c", config], capture_output=True, text=True)
    assert (checked.returncode, checked.stderr) == (0, "")
    records = replay(config, rows)
    assert list(map(outcome, records)) == [row["outcome"] for row in rows]
    for record, row in zip(records, rows):
        assert record["weight"] == int(row.get("weight", 1))
        assert record.get("dry_run", {}).get("action") == row.get("would")


@pytest.mark.parametrize("tenant, limit", [("initech", 600), ("globex", 6000), ("acme", 60000)])
def test_each_tier_warns_then_quarantines_then_rejects(tenant, limit):
    costs = [limit * 4 // 5 - 1, 1, limit // 5 - 1, 1, 2 * limit - 1, 1, 1]
    rows = [{"second": second, "field": f"X-Tenant: {tenant}",
             "answer": f"Spillway-Usage: cost={cost}"} for second, cost in enumerate(costs)]
    assert list(map(outcome, replay(ROOT / "config/tiers.yaml", rows))) == [
        "main", "main", "main: warn", "main: warn", "quarantine: warn, quarantine",
        "quarantine: warn, quarantine", "rejected: warn, reject"]
