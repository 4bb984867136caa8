"""A mirror link judges what it is shown, and sends nothing."""
import json
import socket

import pytest

from captures import ETHERNET, LINK_HEADERS, conversation, exchange, fragments, vxlan
from lab.host import Host, cable
from lab.network import LINKS
from lab.waiting import wait_for
from lab.wires import Port
from live_capture import capturing, figures_of, frames_in
from support import lanes, rule, workers

SPAN = {"links": {"span": {"device": "span0", "mirror": True}}}
ALONE = {"links": dict.fromkeys(LINKS), "services": None}


class Tap:
    def __init__(self, lab):
        self.lab, self.host = lab, lab.enter_context(Host())
        for host in (self.host, lab.gateway_host):
            host.sysctl("ipv6/conf/default/disable_ipv6", 1)
        cable(lab.gateway_host, "span0", self.host, "tap0")
        lab.gateway_host.ip("link set span0 mtu 9500")
        self.host.ip("link set tap0 mtu 9500")
        self.port = Port(self.host, "tap0")

    def show(self, packets):
        for packet in packets:
            self.port.send(LINK_HEADERS[ETHERNET] + packet)

    def status_after(self, requests):
        def is_done():
            status = self.lab.gateway.status()
            counts = status["mirror"]
            return counts["requests"] == requests and not counts["connections_open"] and status

        return wait_for(f"{requests} requests and their ends", is_done)

    def frames_received(self):
        line = self.host.run("grep", "tap0", "/proc/thread-self/net/dev").stdout
        return int(line.split()[2])


@pytest.fixture
def tap(lab):
    return Tap(lab)


def test_a_mirror_alone_quarantines_a_flood_and_sends_nothing(lab, tap):
    lab.start(SPAN, ALONE, rule("requests > 3"))
    for port in range(1000, 1005):
        tap.show(exchange("/", port))
    tap.show(exchange("/", 1000, client="192.0.2.2"))

    assert tap.status_after(6)["requests"] == {"main": 4, "quarantine": 2, "rejected": 0}
    wait_for("the listing", lambda: "192.0.2.1" in lab.gateway.command("quarantine", "list"))
    assert "192.0.2.2" in lab.gateway.command("clients")
    assert "promiscuity 1" in lab.gateway_host.run("ip", "-d", "link", "show", "span0").stdout
    lab.gateway.stop()
    assert tap.frames_received() == 0


def test_both_directions_reach_one_worker_through_tunnels_fragments_and_jumbo_frames(lab, tap):
    lab.start(SPAN, ALONE, workers(3))
    for port in range(1000, 1030):
        tap.show(exchange("/jumbo", port, padding=8800))
        for n, packet in enumerate(exchange("/tunnel", port + 100, padding=3000)):
            tap.show(fragments(vxlan(packet), port * 8 + n, size=1400))

    status = tap.status_after(60)
    assert all(worker["requests"] for worker in status["workers"])
    for count in ("requests_unanswered", "answers_without_request", "bytes_missing", "heads_cut"):
        assert status["mirror"][count] == 0


def test_a_mirror_stands_beside_ordinary_links_and_answers_no_arp(lab, tap):
    lab.start(SPAN)
    tap.host.add_addresses("tap0", "198.18.0.99/24")
    tap.host.open_socket(socket.AF_INET, socket.SOCK_DGRAM).sendto(b"?", ("198.18.0.1", 80))
    tap.show(exchange("/", 1000))
    assert lanes(lab.connect(), 2) == "mm"

    status = tap.status_after(1)
    assert status["requests"]["main"] == 3 and status["mirror"]["not_tcp"] > 0
    assert tap.frames_received() == 0


def test_a_mirror_reads_bodies_and_answers_and_logs_what_it_would_have_done(lab, tap):
    types = {"t": {"match": {"method": "POST"}, "weight": "count(json.ids)"}}
    lab.start(SPAN, ALONE, rule("cpu > 1s", "queue 50ms"),
              {"request_types": types, "log": {"decisions": "decisions.jsonl"}})
    asked = (b"POST /a HTTP/1.1\r\nHost: h\r\nContent-Type: application/json\r\n"
             b'Content-Length: 16\r\n\r\n{"ids": [1,2,3]}')
    answered = b"HTTP/1.1 204 No Content\r\nSpillway-Usage: cpu=600\r\n\r\n"
    for port in range(1000, 1003):
        tap.show(conversation(asked, answered, port, "192.0.2.1"))

    log = lab.directory / "decisions.jsonl"
    record = json.loads(wait_for("the decision", log.read_text))
    assert (record["target"], record["weight"], record["src_port"]) == ("/a", 3, 1002)
    assert record["actions"] == ["queue", "reject"] and record["queued_ms"] >= 50
    assert tap.status_after(3)["requests"] == {"main": 2, "quarantine": 0, "rejected": 1}


def test_a_mirror_is_captured_by_address_in_both_directions(lab, tap):
    lab.start(SPAN, ALONE, workers(2))
    with capturing(lab, "--client", "192.0.2.2") as process:
        tap.show(exchange("/other", 1000) + exchange("/", 1000, client="192.0.2.2"))
        tap.status_after(2)
        figures_of(process)
    assert frames_in(lab.directory.joinpath("live.pcap").read_bytes()) == [
        LINK_HEADERS[ETHERNET] + packet for packet in exchange("/", 1000, client="192.0.2.2")]
    assert "by address" in lab.gateway.attempt("capture", "--client", "a=b", "-w", "-").stderr


def test_a_reload_keeps_what_a_mirror_has_counted_and_what_waits_there(lab, tap):
    lab.start(SPAN, ALONE, rule("requests > 1", "queue 1m"))
    for port in range(1000, 1003):
        tap.show(exchange("/", port))
    assert tap.status_after(3)["accounting"]["waiting"] == 2
    lab.write_config(SPAN, ALONE, rule("requests > 3", "reject"), {"log": {"decisions": "log"}})
    lab.gateway.command("reload")
    tap.show(exchange("/late", 1003))
    assert tap.status_after(4)["requests"] == {"main": 3, "quarantine": 0, "rejected": 1}
    wait_for("the record", lambda: "/late" in (lab.directory / "log").read_text())
    assert lab.gateway.status()["reloads"]["old_configs"] == 0
