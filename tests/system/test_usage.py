"""Metering: what is counted and charged, and how it is shown."""
import csv
import json

import pytest

from lab.messages import answer, request
from signers import sigv4
from support import service, sessions, token_for, workers
from test_access import ask, shop

PRICES = service(billing={"per_request": 0.5, "per_cost": 0.01, "per_gb": 1e6, "markup": "20%"})


def usage(lab, *options):
    return json.loads(lab.gateway.command("usage", "--json", *options))["usage"]


def test_only_what_a_server_served_is_charged_and_it_outlives_the_gateway(lab):
    settings = [shop(lab), PRICES, workers(2), {"state": "state"}]
    lab.start(*settings)
    lab.main.replies("/items/dear", answer("Spillway-Usage: cost=9", body=bytes(992)))
    lab.main.replies("/items/broken", b"nonsense\r\n\r\n")
    asked = [sigv4("/items/1"), sigv4("/items/dear"), sigv4("/items/2", key="BOB"),
             sigv4("/items/broken"), sigv4("/other"), request()]
    assert [ask(lab, raw).status for raw in asked] == [200, 200, 200, 502, 403, 401]
    assert usage(lab) == [
        {"user": "alice", "requests": 2, "cost": 10, "bytes": 1000, "charge": pytest.approx(2.52)},
        {"user": "bob", "requests": 1, "cost": 1, "bytes": 8, "charge": pytest.approx(0.6216)}]

    for command in ("status", "clients"):
        access = json.loads(lab.gateway.command(command, "--json"))["access"]
        assert (access["valid"], access["invalid"], access["bytes"]) == (4, 2, 1008)
        assert [row["user"] for row in access["top_users"]] == ["alice", "bob"]
        assert access["most_denied"] == [{"address": lab.client_address(), "denied": 2}]
        assert "4 valid, 2 invalid" in lab.gateway.command(command)

    ask(lab, sigv4("/items/3"))
    lab.close_connections()
    lab.gateway.stop()
    lab.start(*settings)
    assert [(row["account"], row["requests"]) for row in usage(lab, "--by", "account")] == [
        ("acme", 4)]
    assert usage(lab, "--to", "2001-01-01") == usage(lab, "--from", "9999-01-01T00:00:00Z") == []
    assert "yesterday" in lab.gateway.attempt("usage", "--from", "yesterday").stderr
    assert "account" in lab.gateway.attempt("usage", "--by", "acount").stderr


def test_no_cell_starts_a_formula(lab):
    lab.start(sessions(), service(billing={"per_request": 0.00001}))
    for user in ('=cmd|"x",y', "@a", "a;+1", "zoë"):
        assert lab.connect().ask("/?" + token_for(lab, user)).status == 200
    assert lab.connect().ask().status == 403 and lab.gateway.status()["access"]["invalid"] == 1
    assert list(csv.reader(lab.gateway.command("usage", "--csv").splitlines())) == [
        ["user", "requests", "cost", "bytes", "charge"],
        *([user, "1", "1", "1", "0.00001"] for user in ("'=cmd|\"x\",y", "'@a", "a;'+1", "zoë"))]
