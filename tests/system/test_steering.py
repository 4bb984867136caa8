"""Who is counted, for how much, and where their requests go."""
import json
import time

import pytest

from lab.messages import noise, request
from lab.network import LISTEN
from lab.waiting import wait_for
from support import clients, lanes, lasting, letter, rule, service, workers

BY_TENANT = clients(identify_by=["header:X-Tenant", "address"])
SEARCH = {"request_types": {"search": {"match": {"method": "GET", "path": "/search"},
                                       "weight": "max(1, 5 - len(query.prefix))"}}}


def stay(duration):
    return {"quarantine": {"min_stay": duration}}


def is_listed(lab, name):
    return name in lab.gateway.command("quarantine", "list")


def merged_requests(lab):
    return sum(row["requests"] for row in json.loads(
        lab.gateway.command("clients", "--json"))["clients"])


def test_a_client_moves_at_its_very_next_request_and_nobody_else_does(lab):
    lab.start(rule("requests > 3"))
    bystander = lab.connect(11)
    assert lanes(bystander, 1) + lanes(lab.connect(), 5) == "m" + "mmmqq"
    assert lanes(lab.connect(), 1) + lanes(bystander, 2) == "q" + "mm"
    assert lab.gateway.status()["requests"] == {"main": 6, "quarantine": 3, "rejected": 0}


def test_a_client_moves_within_a_pipeline(lab):
    connection = lab.start(rule("requests > 3")).connect().send(request() * 6)
    assert "".join(letter(connection.read_answer()) for _ in range(6)) == "mmmqqq"


def test_tenants_on_one_connection_are_judged_apart(lab):
    connection = lab.start(rule("requests > 3"), BY_TENANT).connect()
    assert lanes(connection, 4, "X-Tenant: loud") == "mmmq"
    assert lanes(connection, 1, "X-Tenant: calm") + lanes(connection, 1) == "mm"
    assert lanes(lab.connect(11), 1, "x-tenant:  loud ") == "q"


def test_a_name_that_spells_an_address_is_another_client(lab):
    lab.start(rule("requests > 1"), BY_TENANT)
    assert lanes(lab.connect(), 2, f"X-Tenant: {lab.client_address(11)}") == "mq"
    assert lanes(lab.connect(11), 1) == "m"


def test_changing_names_does_not_escape_a_profile_under_always(lab):
    per_address = {"per": "address", "rules": [{"when": "requests > 4", "then": "quarantine"}]}
    lab.start(rule("requests > 2"), BY_TENANT, clients(always=["per_address"]),
              {"profiles": {"per_address": per_address}})
    connection = lab.connect()
    assert "".join(lanes(connection, 1, f"X-Tenant: {n}") for n in range(7)) == "mmmmqqq"
    assert lanes(lab.connect(11), 1, "X-Tenant: 6") == "m"


def test_names_from_takes_names_only_from_trusted_proxies(lab):
    lab.start(rule("requests > 2"), BY_TENANT,
              clients(trusted_proxies=[lab.client_address(20)], names_from="trusted_proxies"))
    for client, expected in ((10, "mmqq"), (20, "mmmm")):
        connection = lab.connect(client)
        assert "".join(lanes(connection, 1, f"X-Tenant: {n}") for n in range(4)) == expected


def test_forwarded_for_from_a_stranger_is_not_believed(lab):
    connection = lab.start(rule("requests > 2")).connect()
    assert "".join(lanes(connection, 1, f"X-Forwarded-For: 198.19.9.{n}")
                   for n in range(3)) == "mmq"


def test_every_spelling_of_a_forwarded_address_is_one_client(lab):
    lab.start(rule("requests > 1"), clients(trusted_proxies=["198.18.0.0/24"]))
    proxy = lab.connect()
    assert lanes(proxy, 1, "X-Forwarded-For: 198.19.9.1") == "m"
    for lines in (["198.19.9.1:4711"], ["::ffff:198.19.9.1"], ["198.19.7.7, 198.19.9.1"],
                  ["198.19.7.7", "198.19.9.1"], ["198.19.9.1", "198.18.0.77"]):
        assert lanes(proxy, 1, *(f"X-Forwarded-For: {line}" for line in lines)) == "q", lines
    assert lanes(proxy, 1, "X-Forwarded-For: 198.19.9.1, 198.19.9.2") == "m"


def test_an_ipv6_network_is_one_client(lab):
    lab.start(rule("requests > 2"))
    assert "".join(lanes(lab.connect(n, to=LISTEN[6]), 1) for n in (10, 11, 12)) == "mmq"


def test_cost_follows_the_formula(lab):
    lab.start(rule("cost > 8"), SEARCH)
    assert lanes(lab.connect(10), 9, target="/search?prefix=Madagascar") == "m" * 8 + "q"
    assert lanes(lab.connect(11), 3, target="/search?prefix=M") == "mmq"
    assert lanes(lab.connect(12), 3, target="/search?prefix=Madagascar&prefix=M") == "mmq"


def test_every_spelling_of_a_path_weighs_the_same(lab):
    lab.start(rule("cost > 5"), SEARCH)
    paths = ["/search", "//search", "/%73earch", "/x/../search", "http://shop.example/search"]
    for client, path in enumerate(paths, 10):
        assert lanes(lab.connect(client), 2, target=path + "?prefix=%4D") == "mq", path


def test_reject_answers_429_and_keeps_the_connection(lab):
    connection = lab.start(rule("requests > 2", "reject")).connect()
    assert lanes(connection, 4) == "mmrr" and len(lab.main.requests) == 2
    refusal = connection.ask()
    assert 1 <= int(refusal["Retry-After"]) <= 60
    assert any(name.startswith("ratelimit") for name, _ in refusal.fields)
    assert refusal["Content-Type"] == "application/problem+json"
    assert json.loads(refusal.body)["status"] == 429
    assert lab.gateway.status()["requests"] == {"main": 2, "quarantine": 0, "rejected": 3}


def test_retry_after_is_rounded_up_and_is_long_enough(lab):
    connection = lab.start(rule("requests > 1", "reject", window="500ms")).connect()
    connection.send(request() * 2)
    assert connection.read_answer().status == 200 and connection.read_answer()["Retry-After"] == "1"
    time.sleep(1)
    assert lanes(connection, 1) == "m"


@pytest.mark.parametrize("body", [request("/inner"), noise(2_000_000)], ids=["small", "large"])
def test_the_body_of_a_rejected_request_goes_nowhere(lab, body):
    connection = lab.start(rule("requests > 1", "reject"), BY_TENANT).connect()
    connection.ask("/first", "X-Tenant: loud")
    assert connection.ask("/", "X-Tenant: loud", method="POST", body=body).status == 429
    assert lab.connect(11).ask("/last").status == 200
    assert [seen.target for seen in lab.main.requests] == ["/first", "/last"]


def test_a_client_over_its_limit_still_gets_the_limit(lab):
    connection = lab.start(rule("requests > 10", "reject", window="500ms")).connect()
    began, seen = time.monotonic(), ""
    while time.monotonic() < began + 2:
        seen += lanes(connection, 1)
        time.sleep(0.02)
    assert 30 <= seen.count("m") <= 50 and "r" in seen


def test_release_comes_after_min_stay(lab):
    connection = lab.start(rule("requests > 2", window="200ms"), stay("1s")).connect()
    with lasting(1):
        connection.send(request() * 3)
        assert "".join(letter(connection.read_answer()) for _ in range(3)) == "mmq"
        wait_for("the listing", lambda: is_listed(lab, lab.client_address()))
        wait_for("the release", lambda: not is_listed(lab, lab.client_address()))
    assert lanes(connection, 1) == "m"


def test_a_client_that_keeps_flooding_is_not_released(lab):
    connection = lab.start(rule("requests > 2", window="2s"), stay("200ms")).connect()
    began, seen = time.monotonic(), ""
    while time.monotonic() < began + 1:
        seen += lanes(connection, 1)
    assert seen[:2] == "mm" and set(seen[2:]) == {"q"}


def test_quarantine_never_falls_back_to_main(lab):
    lab.start(rule("requests > 1")).quarantine.stop()
    assert [lab.connect().ask().status for _ in range(3)] == [200, 503, 503]
    assert len(lab.main.requests) == 1


def test_a_service_without_a_quarantine_pool_serves_from_main(lab):
    lab.start(rule("requests > 1"), service(pools={"quarantine": None}))
    assert lanes(lab.connect(), 3) == "mmm"


def test_a_jammed_quarantine_does_not_hold_up_main(lab):
    release = lab.start(rule("requests > 1")).quarantine.holds("/jam")
    assert lanes(lab.connect(), 1) == "m"
    jammed = [lab.connect().send(request("/jam")) for _ in range(50)]
    lab.quarantine.wait_for_requests(1)
    assert lanes(lab.connect(11), 1) == "m"
    release.set()
    assert {letter(connection.read_answer()) for connection in jammed} == {"q"}


def test_several_workers_keep_one_count(lab):
    lab.start(rule("requests > 12"), workers(4))
    seen = ""
    for _ in range(16):
        seen += lanes(lab.connect(), 1)
        wait_for("the merge", lambda: merged_requests(lab) == len(seen))
    assert seen == "m" * 12 + "q" * 4


def test_a_full_client_table_keeps_its_list_and_serves_newcomers(lab):
    connection = lab.start(rule("requests > 2"), BY_TENANT, {"limits": {"clients": 1024}}).connect()
    assert lanes(connection, 3, "X-Tenant: loud") == "mmq"
    assert all(connection.ask("/", f"X-Tenant: {n}").status == 200 for n in range(3000))
    assert lanes(connection, 1, "X-Tenant: loud") == "q"
