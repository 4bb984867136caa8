"""A pool's cap and queue, and the way of quarantined requests into a service with one pool."""
import pytest

from lab.messages import noise, request
from lab.waiting import wait_for
from support import counted, lanes, lasting, letter, pool, service, workers


def start(lab, *settings, listed=(10,)):
    lab.start(*settings)
    for client in listed:
        lab.gateway.command("quarantine", "add", lab.client_address(client, 4))


def small(lab, **settings):
    return pool("quarantine", servers=[lab.server_endpoint("quarantine")], **settings)


def wait_until(lab, active, waiting, lane="quarantine"):
    def crowd():
        row, = (row for row in lab.gateway.status()["queues"] if row["lane"] == lane)
        return row["active"], row["waiting"]

    wait_for(f"{active} active and {waiting} waiting", lambda: crowd() == (active, waiting))


def targets(server):
    return [asked.target for asked in server.requests]


def test_only_quarantined_requests_carry_the_lane_field(lab):
    start(lab)
    lab.connect(10).ask("/", "Spillway-Lane: main", "Connection: Spillway-Lane")
    lab.connect(11).ask("/", "Spillway-Lane: quarantine")
    assert lab.quarantine.requests[0]["Spillway-Lane"] == "quarantine"
    assert not lab.main.requests[0]["Spillway-Lane"]


def test_the_cap_and_the_queue_hold_over_all_workers_and_nothing_leaks(lab):
    start(lab, small(lab, max_concurrent=2, queue=5), workers(3))
    release = lab.quarantine.holds("/held")
    connections = [lab.connect().send(request("/held")) for _ in range(12)]
    wait_for("five refusals", lambda: lab.gateway.status()["events"]["pool_queue_full"] == 5)
    wait_until(lab, active=2, waiting=5)
    assert len(lab.quarantine.requests) == 2 and lanes(lab.connect(11), 1) == "m"
    release.set()
    assert sorted(each.read_answer().status for each in connections) == [200] * 7 + [503] * 5
    assert len(lab.main.requests) == 1


def test_a_client_that_fills_the_queue_gives_way_to_another(lab):
    start(lab, small(lab, max_concurrent=1, queue=4), workers(3), listed=(10, 11))
    release = lab.quarantine.holds("/loud")
    loud = [lab.connect(10).send(request("/loud")) for _ in range(5)]
    wait_until(lab, active=1, waiting=4)
    quiet = lab.connect(11).send(request("/quiet"))
    counted(lab, "events", "pool_queue_full")
    release.set()
    assert letter(quiet.read_answer()) == "q"
    assert sorted(each.read_answer().status for each in loud) == [200] * 4 + [503]
    assert targets(lab.quarantine) == ["/loud", "/loud", "/quiet", "/loud", "/loud"]


def test_a_wait_ends_with_the_pools_timeout_and_the_connection_goes_on(lab):
    start(lab, small(lab, max_concurrent=1, timeout="300ms"))
    upload = lab.connect().send(request("/", "Content-Length: 2", method="POST"))
    wait_until(lab, active=1, waiting=0)
    waiter = lab.connect()
    with lasting(0.3):
        assert waiter.ask(method="POST", body=b"unread").status == 503
    assert upload.send(b"ok").read_answer().body == b"ok"
    assert waiter.ask("/next").body == b"/next"
    assert counted(lab, "events", "pool_queue_timeouts") == 1


@pytest.mark.parametrize("goes", ["close", "reset"])
def test_a_client_that_goes_away_leaves_the_queue_but_not_its_seat(lab, goes):
    start(lab, small(lab, max_concurrent=1))
    release = lab.quarantine.holds("/held")
    seated = lab.connect().send(request("/held"))
    lab.quarantine.wait_for_requests(1)
    waiter = lab.connect().send(request("/gone"))
    wait_until(lab, active=1, waiting=1)
    getattr(seated, goes)()
    getattr(waiter, goes)()
    wait_until(lab, active=1, waiting=0)
    release.set()
    assert lab.connect().ask("/next").status == 200
    assert targets(lab.quarantine) == ["/held", "/next"]


def test_waiters_keep_their_bodies_and_may_half_close(lab):
    start(lab, small(lab, max_concurrent=1, queue=1))
    release = lab.quarantine.holds("/held")
    lab.connect().send(request("/held"))
    lab.quarantine.wait_for_requests(1)
    waiter = lab.connect().send(request(method="POST", body=noise(30_000)) + request("/second"))
    waiter.half_close()
    wait_until(lab, active=1, waiting=1)
    release.set()
    first = waiter.read_answer()
    assert first.start_line.startswith("HTTP/1.1 200") and first.body == noise(30_000)
    assert waiter.read_answer().body == b"/second"


def test_a_pool_that_is_down_gives_its_seats_back(lab):
    start(lab, small(lab, max_concurrent=1))
    lab.quarantine.stop()
    connections = [lab.connect().send(request()) for _ in range(5)]
    assert {each.read_answer().status for each in connections} == {503} and not lab.main.requests
    wait_until(lab, active=0, waiting=0)


def test_one_pool_serves_quarantined_requests_a_few_at_a_time(lab):
    start(lab, service(pools={"quarantine": None}), workers(2))
    release = lab.main.holds("/held")
    connections = [lab.connect().send(request("/held")) for _ in range(6)]
    wait_until(lab, active=2, waiting=4)
    assert lanes(lab.connect(11), 1) == "m"
    release.set()
    assert {each.read_answer().status for each in connections} == {200}
    assert [asked["Spillway-Lane"] for asked in lab.main.requests].count("quarantine") == 6


def test_one_pool_with_a_cap_serves_them_after_all_others(lab):
    start(lab, service(pools={"quarantine": None}),
          pool(servers=[lab.server_endpoint("main")], max_concurrent=1))
    release = lab.main.holds("/held")
    lab.connect(11).send(request("/held"))
    lab.main.wait_for_requests(1)
    early = lab.connect(10).send(request("/quarantined"))
    wait_until(lab, active=0, waiting=1)
    for _ in range(3):
        lab.connect(12).send(request("/usual"))
    wait_until(lab, active=1, waiting=3, lane="main")
    release.set()
    assert early.read_answer().status == 200
    assert targets(lab.main) == ["/held"] + ["/usual"] * 3 + ["/quarantined"]
