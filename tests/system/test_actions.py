"""What rules do to live requests, and what is measured of them on the wire."""
import json
import re
import time

import pytest

from lab.messages import answer, chunked, noise, request
from lab.waiting import wait_for
from support import clients, counted, lanes, lasting, pool, rule, workers

CHUNKED = "Transfer-Encoding: chunked"


def wait_for_queue(lab, length):
    wait_for(f"{length} to wait", lambda: lab.gateway.status()["accounting"]["waiting"] == length)


def targets(server):
    return [asked.target for asked in server.requests]


def test_answers_and_refusals_tell_what_is_left_of_a_plain_limit(lab):
    connection = lab.start(rule("requests > 2", "reject")).connect()
    answers = [connection.ask() for _ in range(3)]
    assert [each.status for each in answers] == [200, 200, 429]
    assert {each["RateLimit-Policy"] for each in answers} == {'"standard";q=2;w=60'}
    left = [re.fullmatch(r'"standard";r=(\d+);t=(\d+)', each["RateLimit"]) for each in answers]
    assert [each[1] for each in left] == ["1", "0", "0"]
    assert all(1 <= int(each[2]) <= 60 for each in left) and left[2][2] == answers[2]["Retry-After"]
    assert answers[2]["Content-Type"] == "application/problem+json"
    assert json.loads(answers[2].body)["status"] == 429


def test_the_fields_follow_a_changed_limit_and_are_on_the_gateways_own_answers(lab):
    lab.start(rule("cost > limit", "reject"), {"profiles": {"standard": {"params": {"limit": 5}}}})
    assert ";q=5;" in lab.connect().ask()["RateLimit-Policy"]
    lab.gateway.command("profile", "set", "standard", "limit=900")
    lab.main.stop()
    failure = lab.connect().ask()
    assert failure.status == 503 and ";q=900;" in failure["RateLimit-Policy"]


def test_a_setting_turns_the_fields_off(lab):
    connection = lab.start(rule("requests > 1", "reject", "1s"),
                           clients(rate_limit_fields=False)).connect()
    connection.send(request() * 2)
    served, refused = connection.read_answer(), connection.read_answer()
    assert not any(name.startswith("ratelimit") for name, _ in served.fields + refused.fields)
    assert refused.status == 429 and refused["Retry-After"] == "1"


def test_a_warning_is_one_line_and_adds_to_a_refusal(lab):
    rules = [{"when": "requests >\n1", "then": "warn"}, {"when": "requests > 2", "then": "reject"}]
    connection = lab.start(rule("requests > 1"), {"profiles": {"standard": {"rules": rules}}}
                           ).connect()
    warning = '"standard";rule="requests > 1"'
    assert [(each.status, each["Spillway-Warning"]) for each in (connection.ask() for _ in "abc")
            ] == [(200, ""), (200, warning), (429, warning)]


def test_a_delay_holds_back_the_request_with_its_body_and_no_other_client(lab):
    connection = lab.start(rule("requests > 1", "delay 300ms")).connect()
    connection.ask()
    with lasting(0.3):
        connection.send(request(method="POST", body=noise(20_000))).half_close()
        assert lanes(lab.connect(11), 1) == "m"
        assert connection.read_answer().body == noise(20_000)
    assert counted(lab, "events", "delayed") == 1


def test_a_queue_goes_in_order_and_loses_those_who_go_away(lab):
    release = lab.start(rule("concurrent > 1", "queue 1m")).main.holds("/held")
    lab.connect().send(request("/held"))
    lab.main.wait_for_requests(1)
    waiters = []
    for number in range(5):
        waiters.append(lab.connect().send(request(f"/{number}")))
        wait_for_queue(lab, number + 1)
    waiters.pop(0).close()
    waiters.pop(1).reset()
    wait_for_queue(lab, 3)
    release.set()
    assert [each.read_answer().body for each in waiters] == [b"/1", b"/3", b"/4"]
    assert targets(lab.main) == ["/held", "/1", "/3", "/4"]


def test_a_queue_on_several_workers_moves_when_a_request_ends_on_another(lab):
    release = lab.start(rule("concurrent > 1", "queue 1m"), workers(3)).main.holds("/held")
    lab.connect().send(request("/held"))
    wait_for("the merge", lambda: lab.gateway.status()["accounting"]["clients"])
    waiters = [lab.connect().send(request()) for _ in range(8)]
    wait_for_queue(lab, 8)
    release.set()
    assert {each.read_answer().status for each in waiters} == {200}


def test_a_request_that_waits_too_long_is_rejected_and_its_connection_goes_on(lab):
    release = lab.start(rule("concurrent > 1", "queue 200ms")).main.holds("/held")
    held = lab.connect().send(request("/held"))
    lab.main.wait_for_requests(1)
    waiter = lab.connect()
    with lasting(0.2):
        refusal = waiter.ask(method="POST", body=b"unread")
    assert refusal.status == 429 and int(refusal["Retry-After"]) >= 1
    release.set()
    assert held.read_answer().status == 200 and waiter.ask("/next").body == b"/next"


@pytest.mark.parametrize("action, status, wait",
                         [("suspend 10m", 429, "600"), ("suspend", 403, "")])
def test_a_suspension_is_429_for_a_time_or_else_403(lab, action, status, wait):
    connection = lab.start(rule("requests > 1", action)).connect()
    first, second, third = (connection.ask() for _ in range(3))
    assert (first.status, second.status, third.status) == (200, status, status)
    assert second["Retry-After"] == wait and json.loads(third.body)["status"] == status
    assert len(lab.main.requests) == 1


def usage(lab, client=10):
    explained = json.loads(lab.gateway.command("explain", lab.client_address(client, 4), "--json"))
    return explained["profiles"][0]["usage"]


def wait_for_usage(lab, **wanted):
    wait_for(f"usage of {wanted}", lambda: wanted.items() <= usage(lab).items())


def test_bytes_are_of_both_bodies_without_their_framing(lab):
    connection = lab.start(rule("bytes > 1GB")).connect()
    connection.ask(method="POST", body=noise(50_000))
    lab.main.replies("/", answer(CHUNKED, body=None) + chunked(noise(700), 9, trailer="X-Sum: 1"))
    connection.send(request("/", CHUNKED, method="POST") + chunked(noise(30), 7)).read_answer()
    wait_for_usage(lab, bytes=100_730)


def test_a_servers_report_counts_from_head_or_trailers_and_never_leaves(lab):
    connection = lab.start(rule("disk_ops > 100 or cost > 100")).connect()
    lab.main.replies("/head", answer("Spillway-Usage: disk_ops=3, cost=5"))
    lab.main.replies("/tail", answer(CHUNKED, body=None) +
                     chunked(b"body", trailer="Spillway-Usage: cost=20, disk_ops=4"))
    head, tail = connection.ask("/head"), connection.ask("/tail")
    assert not head["Spillway-Usage"] and not tail.trailers
    wait_for_usage(lab, disk_ops=7, cost=25)


def test_every_way_out_ends_a_request_once_with_the_status_that_its_client_got(lab):
    lab.start(rule("concurrent > 50 or errors > 50 or denied > 50"),
              pool(servers=[lab.server_endpoint("main")], timeout="300ms"))
    lab.main.holds("/held")
    lab.main.replies("/denied", answer(status=401))
    lab.main.replies("/broken", b"nonsense\r\n\r\n", then_closes=True)
    lab.main.replies("/cut", answer(body=noise(5000))[:-1], then_closes=True)
    lab.main.replies("/socket", answer("Connection: upgrade", "Upgrade: a", status=101, body=None))

    gone = lab.connect().send(request("/held"))
    lab.main.wait_for_requests(1)
    gone.reset()
    assert [lab.connect().ask(target).status for target in ("/denied", "/broken", "/held")
            ] == [401, 502, 504]
    assert lab.connect().ask("/socket", "Connection: upgrade", "Upgrade: a").status == 101
    with pytest.raises(ConnectionError):
        lab.connect().ask("/cut")
    lab.main.stop()
    assert lab.connect().ask().status == 503
    wait_for_usage(lab, requests=7, concurrent=0, errors=3, denied=1)


def test_duration_is_the_servers_time_without_a_delay(lab):
    rules = [{"when": "requests > 0", "then": "delay 300ms"},
             {"when": "duration > 1h", "then": "reject"}]
    lab.start(rule("requests > 0"), {"profiles": {"standard": {"rules": rules}}})
    began = time.monotonic()
    lab.connect().ask()
    elapsed = time.monotonic() - began
    assert 0 < wait_for("the merge", lambda: usage(lab)["duration"]) <= elapsed - 0.29
