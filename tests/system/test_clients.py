"""Who a request is from: the sources of names, and the PROXY protocol."""
import json
import socket
import struct

import pytest

from lab.messages import request
from lab.network import LISTEN
from lab.servers import is_listening
from lab.waiting import wait_for
from support import clients, lanes, limits, rule

BALANCER, STRANGER = 10, 11
LINE = b"PROXY TCP4 203.0.113.9 192.0.2.1 4711 80\r\n"
SIGNATURE = b"\r\n\r\n\0\r\nQUIT\n"


def binary_header(source, padding=0):
    block = socket.inet_pton(socket.AF_INET6, source) + bytes(16) + struct.pack("!HH", 4711, 80)
    block += struct.pack("!BH", 4, padding) + bytes(padding)
    return SIGNATURE + struct.pack("!BBH", 0x21, 0x21, len(block)) + block


def behind_balancer(lab, *changes):
    return lab.start(clients(trusted_proxies=[lab.client_address(BALANCER)]), *changes)


def forwarded(lab):
    return [seen["X-Forwarded-For"] for seen in lab.main.requests]


def test_a_proxy_header_names_the_client_of_the_whole_connection(lab):
    behind_balancer(lab, rule("requests > 2"))
    assert lanes(lab.connect(BALANCER).send(LINE), 3, "X-Forwarded-For: 192.0.2.66") == "mmq"
    assert lanes(lab.connect(BALANCER).send(binary_header("::ffff:203.0.113.9")), 1) == "q"
    assert lanes(lab.connect(BALANCER).send(binary_header("2001:db8:9::1", 5000)), 1) == "m"
    assert lanes(lab.connect(BALANCER).send(SIGNATURE + b"\x20\0\0\0"), 1) == "m"
    assert lanes(lab.connect(BALANCER), 1) == "m"
    own = lab.client_address(BALANCER)
    assert forwarded(lab) == ["192.0.2.66, 203.0.113.9"] * 2 + ["2001:db8:9::1", own, own]


def test_a_proxy_header_may_come_a_byte_at_a_time(lab):
    behind_balancer(lab)
    for header in (LINE, binary_header("::ffff:203.0.113.9", 9)):
        connection = lab.connect(BALANCER)
        for byte in header:
            connection.send(bytes([byte]))
        assert connection.ask().status == 200
    assert forwarded(lab) == ["203.0.113.9"] * 2


def test_a_proxy_header_that_is_untrusted_malformed_or_second_gets_400(lab):
    behind_balancer(lab)
    for client, start in ((STRANGER, LINE), (STRANGER, binary_header("::1")), (BALANCER, LINE * 2),
                          (BALANCER, b"PROXY TCP4 nonsense\r\n")):
        connection = lab.connect(client).send(start + request())
        assert connection.read_answer().status == 400 and connection.ends()
    assert not lab.main.requests


def test_half_a_proxy_header_does_not_hold_its_connection(lab):
    behind_balancer(lab, limits(head_timeout="100ms"))
    assert lab.connect(BALANCER).send(LINE[:20]).ends()


@pytest.mark.parametrize("option", ["send-proxy", "send-proxy-v2 proxy-v2-options crc32c"])
def test_haproxy_passes_its_clients_address_on(lab, option):
    behind_balancer(lab)
    config = lab.directory / "haproxy.cfg"
    config.write_text(f"""
        global
            maxconn 10
        listen relay
            bind {lab.client_address(BALANCER)}:8000
            source {lab.client_address(BALANCER)}
            server gateway {LISTEN[4]}:80 {option}\n""")
    lab.clients.spawn("haproxy", "-db", "-f", str(config), log=lab.directory / "haproxy.log")
    wait_for("haproxy", lambda: is_listening(lab.clients, 8000))
    assert lab.connect(STRANGER, lab.client_address(BALANCER), 8000).ask().status == 200
    assert forwarded(lab) == [lab.client_address(STRANGER)]


def test_a_secret_is_typed_as_itself_and_shown_as_its_hash(lab):
    lab.start(clients(identify_by=["secret-header:X-Key"]))
    lab.gateway.command("quarantine", "add", "x-key=abc")
    assert lanes(lab.connect(), 1, "X-Key: abc") + lanes(lab.connect(), 1, "X-Key: abd") == "qm"
    assert lab.quarantine.requests[0]["X-Key"] == "abc"
    listed = lab.gateway.command("quarantine", "list", "--json")
    assert "x-key=sha256:ba7816bf8f01cfea414140de" in listed and "abc" not in listed


def test_the_addresses_of_one_machine_share_its_mac_address(lab):
    lab.start(clients(identify_by=["mac"]), rule("requests > 1"))
    assert lanes(lab.connect(10), 1) + lanes(lab.connect(11), 1) == "mq"
    mac = json.loads(lab.clients.run("ip", "-json", "link", "show", "eth0").stdout)[0]["address"]
    wait_for("the listing", lambda: f"mac={mac}" in lab.gateway.command("quarantine", "list"))
