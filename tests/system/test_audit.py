"""The audit log: one record for each request, and what happens when it cannot be written."""
import json
import os
import signal
import subprocess

import pytest

from lab.messages import request
from lab.waiting import wait_for
from signers import sigv4
from support import rule
from test_access import ask, shop

MORE_THAN_A_RING = 4500


def records(log, count):
    wait_for(f"{count} records", lambda: log.exists() and log.read_text().count("\n") >= count)
    return [json.loads(line) for line in log.read_text().splitlines()]


def test_every_request_has_one_record(lab):
    lab.start(shop(lab), {"log": {"audit": "audit"}})
    lab.main.replies("/items/broken", b"nonsense\r\n\r\n")
    padded = "/items" + "/" * 2000 + "secret"
    for raw in (sigv4("/items/1"), sigv4(padded, key="BOB"), request("/x"), b"?\r\n\r\n",
                sigv4("/items/broken")):
        ask(lab, raw)
    found = records(lab.directory / "audit", 5)
    assert [(each["status"], each.get("user"), each.get("action"), each.get("resource"))
            for each in found] == [
        (200, "alice", "shop:GetItem", "item/1"), (403, None, "shop:GetItem", "item/secret"),
        (401, None, "default", "/x"), (400, None, None, None),
        (502, "alice", "shop:GetItem", "item/broken")]
    assert found[0]["duration_ms"] >= 0 and found[1]["key"] == "BOB"
    assert all("reason" in each for each in found[1:])


def test_a_request_that_is_given_up_has_a_record_and_sighup_reopens(lab):
    lab.start({"log": {"audit": "audit"}}, rule("requests > 1", "delay 1m"))
    log = lab.directory / "audit"
    lab.connect().ask("/first")
    records(log, 1)
    log.rename(lab.directory / "old")
    lab.gateway.process.send_signal(signal.SIGHUP)
    wait_for("a new log", log.exists)
    waiting = lab.connect().send(request("/second"))
    wait_for("the delay", lambda: lab.gateway.status()["events"]["delayed"])
    waiting.reset()
    record, = records(log, 1)
    assert record["target"] == "/second" and "status" not in record


@pytest.mark.parametrize("choice", ["drop", "refuse"])
def test_nothing_is_lost_silently_while_the_log_cannot_be_written(lab, choice):
    os.mkfifo(lab.directory / "pipe")
    lab.start(shop(lab), {"log": {"audit": "pipe", "if_audit_lags": choice}})
    connection = lab.connect()
    connection.ask()
    wait_for("the fault", lambda: lab.gateway.status()["audit"].get("fault"))
    for _ in range(MORE_THAN_A_RING // 100):
        connection.send(request() * 100)
        assert {connection.read_answer().status for _ in range(100)} == {401}
    assert ask(lab, sigv4("/items/1")).status == (503 if choice == "refuse" else 200)

    copy = lab.directory / "copy"
    with copy.open("w") as output:
        reader = subprocess.Popen(["cat", lab.directory / "pipe"], stdout=output)
    wait_for("the log to catch up", lambda: "gap" in copy.read_text())
    assert ask(lab, sigv4("/items/1")).status == 200
    lab.close_connections()
    lab.gateway.stop()
    reader.wait(15)
    lines = records(copy, 1)
    gaps = [line for line in lines if "event" in line]
    missing = {kind: sum(gap[kind] for gap in gaps) for kind in ("dropped", "refused")}
    assert len(lines) - len(gaps) + sum(missing.values()) == MORE_THAN_A_RING + 3
    assert bool(missing["dropped"]) == (choice == "drop") != bool(missing["refused"])
