"""Ethernet and IP: neighbours, ping, routes, VLANs, devices and dropped frames."""
import contextlib
import socket

import pytest

from lab.host import cable
from lab.messages import noise, request
from lab.network import FAMILIES, GATEWAY, LINKS, LISTEN, NEAR, ROUTER, VLANS, endpoint
from lab.waiting import wait_for
from lab.wires import Port
from support import counted, echoes, lanes, pool, rule, service

families = pytest.mark.parametrize("family", FAMILIES)


def pings(host, address, *options):
    done = host.run("ping", "-c", "1", "-W", "1", *options, address, check=False)
    return done.returncode == 0 and "wrong data" not in done.stdout


@families
def test_every_link_address_answers_ping(live, family):
    for link in LINKS:
        assert pings(live.hosts[link], NEAR[link].address(GATEWAY, family), "-s", "1401"), link


@families
def test_a_listen_address_is_resolved_and_pinged_like_a_links_own(lab, family):
    address = NEAR["outside"].address(80, family)
    lab.start(service(listen=[endpoint(address)]))
    assert pings(lab.clients, address)
    assert lab.connect(to=address).ask().status == 200


@families
def test_another_hosts_address_is_not_claimed(live, family):
    address = NEAR["outside"].address(99, family)
    assert not pings(live.clients, address)
    assert "lladdr" not in live.clients.run("ip", "neighbour", "show", address).stdout


@families
def test_a_neighbours_unicast_probe_is_answered(live, family):
    assert pings(live.clients, LISTEN[family])
    live.clients.ip(f"neighbour change {LISTEN[family]} dev eth0 nud probe")
    wait_for("the probe's answer", lambda: "REACHABLE" in live.clients.run(
        "ip", "neighbour", "show", LISTEN[family]).stdout)


@families
def test_a_server_that_announces_a_new_mac_is_followed(lab, family):
    connection = lab.start(pool(servers=[lab.server_endpoint("main", family)])).connect()
    assert connection.ask().status == 200
    lab.hosts["main"].sysctl("ipv4/conf/eth0/arp_notify", 1)
    lab.hosts["main"].sysctl("ipv6/conf/eth0/ndisc_notify", 1)
    lab.hosts["main"].ip("link set eth0 address 02:00:00:00:00:99")
    assert connection.ask().status == 200


@pytest.mark.parametrize("routed", [False, True], ids=["on link", "routed"])
@pytest.mark.parametrize("server_family", FAMILIES)
def test_either_family_reaches_either(make_lab, routed, server_family):
    lab = make_lab(routed=routed)
    lab.start(pool(servers=[lab.server_endpoint("main", server_family)]))
    for family in FAMILIES:
        assert echoes(lab.connect(to=LISTEN[family]), 100_000)
        assert lab.main.requests[-1]["X-Forwarded-For"] == lab.client_address(family=family)
    assert set(lab.main.peers) == {NEAR["main"].address(GATEWAY, server_family)}


def test_a_default_route_leads_to_the_servers(make_lab):
    lab = make_lab(routed=True)
    routes = {lab.subnets["main"].prefix(0, 4): None, "default": NEAR["main"].address(ROUTER)}
    assert lab.start({"links": {"main": {"routes": routes}}}).connect().ask().status == 200


@pytest.mark.parametrize("family, address", [(4, "198.19.200.1"), (6, "2001:db8:ffff::1")])
def test_a_listen_address_on_no_link_is_reached_by_a_route(make_lab, family, address):
    lab = make_lab(routed=True).start(service(listen=[endpoint(address)]))
    lab.routers["outside"].ip(f"route add {address} via {LISTEN[family]}")
    assert pings(lab.clients, address)
    assert echoes(lab.connect(to=address), 100_000)


@families
@pytest.mark.parametrize("link", ["outside", "main"])
def test_a_narrow_path_beyond_the_router_is_learnt_from_icmp(make_lab, link, family):
    lab = make_lab(routed=True)
    router, beyond = lab.routers[link], lab.subnets[link].prefix(0, family)
    router.ip(f"route del {beyond} dev far", f"route add {beyond} dev far mtu lock 1280")
    lab.start(pool(servers=[lab.server_endpoint("main", family)]))
    assert echoes(lab.connect(to=LISTEN[family]), 300_000)
    assert router.counter("IcmpOutDestUnreachs" if family == 4 else "Icmp6OutPktTooBigs") > 0


def test_a_links_mtu_bounds_the_segments_both_ways(lab):
    lab.gateway_host.ip("link set outside0 mtu 1300")
    assert echoes(lab.start({"links": {"outside": {"mtu": 1300}}}).connect(), 300_000)


@families
def test_two_pools_share_a_tagged_port(make_lab, family):
    lab = make_lab(trunk=True)
    lab.start(rule("requests > 2"),
              *(pool(name, servers=[lab.server_endpoint(name, family)]) for name in VLANS))
    connection = lab.connect()
    assert all(echoes(connection, 100_000) for _ in range(4))
    assert len(lab.main.requests) == len(lab.quarantine.requests) == 2
    assert all(lab.switch.frames_from_trunk[vlan] > 100 for vlan in VLANS.values())


def test_an_address_is_not_served_on_another_links_vlan(make_lab):
    lab = make_lab(trunk=True).start()
    main_address = NEAR["main"].address(GATEWAY)
    lab.hosts["quarantine"].ip(f"route add {main_address} dev eth0")
    assert pings(lab.hosts["main"], main_address)
    assert not pings(lab.hosts["quarantine"], main_address)


def test_a_vdev_serves_as_a_device(lab):
    lab.start({"links": {"outside": {"device": "net_af_packet7,iface=outside0"}}})
    assert echoes(lab.connect(), 100_000)


def test_a_tap_vdev_serves_the_gateways_own_host(lab):
    lab.start({"links": {"outside": {"device": "net_tap0,iface=tap0"}}})
    lab.clients = lab.gateway_host
    lab.clients.add_addresses("tap0", *NEAR["outside"].prefixes(10))
    assert echoes(lab.connect(), 100_000)


def test_clients_may_arrive_on_two_links(lab):
    cable(lab.gateway_host, "second0", lab.clients, "eth1")
    lab.clients.add_addresses("eth1", "198.18.9.10/24")
    lab.start({"links": {"second": {"device": "second0", "addresses": ["198.18.9.1/24"]}}},
              service(listen=[endpoint(LISTEN[4]), "198.18.9.1:80"]))
    assert [lab.curl(f"http://{host}/here") for host in (LISTEN[4], "198.18.9.1")] == ["/here"] * 2


def test_service_resumes_after_a_cable_is_pulled(live):
    connection = live.connect()
    assert lanes(connection, 1) == "m"
    live.hosts["main"].ip("link set eth0 down")
    connection.send(request("/noise/5000"))
    live.hosts["main"].ip("link set eth0 up")
    assert connection.read_answer().body == noise(5000)


def test_unfinished_checksums_are_counted_and_explained(live):
    live.clients.set_offloads("eth0", True)
    with contextlib.suppress(TimeoutError):
        live.connect(seconds=0.2)
    assert counted(live, "drops", "checksum_unfinished")
    assert "ethtool" in " ".join(live.gateway.status()["hints"])
    assert "checksum_unfinished" in live.gateway.command("status")


def test_oversize_frames_are_counted_and_explained(lab):
    lab.clients.ip("link set eth0 mtu 9000")
    lab.gateway_host.ip("link set outside0 mtu 9000")
    assert not pings(lab.start().clients, LISTEN[4], "-s", "4000")
    assert counted(lab, "drops", "frame_oversize") == 1
    assert lab.gateway.status()["hints"]


def test_a_healthy_link_earns_no_hint(live):
    assert echoes(live.connect(), 100_000)
    assert not any("ethtool" in hint for hint in live.gateway.status()["hints"])


def test_every_mangled_frame_is_dropped_under_some_name(live):
    port = Port(live.clients, "eth0")
    connection = live.connect().send(request())
    assert connection.read_answer().status == 200
    sniffer = Port(live.gateway_host, "outside0")
    connection.ask("/", "Cookie: " + "x" * 100)
    while b"Cookie" not in (frame := sniffer.receive()[0]):
        pass
    cut = [frame[:length] for length in range(14, len(frame), 3)]
    flipped = [frame[:at] + bytes([frame[at] ^ 0x10]) + frame[at + 1:]
               for at in range(12, len(frame), 3)]

    before = sum(live.gateway.status()["drops"].values())
    for mangled in cut + flipped:
        port.send(mangled)
    wait_for("each frame to be counted",
             lambda: sum(live.gateway.status()["drops"].values()) - before >= len(cut + flipped))
    assert connection.ask().status == 200 and len(live.main.requests) == 3


def test_a_datagram_is_dropped_under_some_name(live):
    assert pings(live.clients, LISTEN[4])
    before = sum(live.gateway.status()["drops"].values())
    sender = live.clients.open_socket(socket.AF_INET, socket.SOCK_DGRAM)
    for _ in range(50):
        sender.sendto(b"hello", (LISTEN[4], 80))
    wait_for("each datagram to be counted",
             lambda: sum(live.gateway.status()["drops"].values()) - before >= 50)
