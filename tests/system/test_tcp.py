"""The gateway's TCP against the kernel's, on both sides."""
import contextlib
import queue
import socket
from concurrent.futures import ThreadPoolExecutor

import pytest

from lab.messages import Connection, answer, noise, request
from lab.network import CLIENTS, LISTEN
from lab.waiting import wait_for
from lab.wires import Damage
from support import SMALL_WINDOW, echoes, limits, send_until_blocked, workers

BAD = Damage(lost=0.02, reordered=0.02, duplicated=0.02)
HUGE = 200_000_000
KERNEL_BUFFERS = 50_000_000  # more than the sockets at both ends can hold
FEW_BUFFERS = limits(buffers=4096)  # so that a few hundred connections could take them all
IPPROTO_MPTCP = 262


def negotiated(host, side):
    return host.run("ss", "-Htino", "state", "established", side).stdout.split()


def offer(connection, data):
    """Sends as much as the socket takes at once. The gateway may have shed the connection."""
    connection.socket.setblocking(False)
    with contextlib.suppress(OSError):
        connection.socket.send(data)


def echo_in_parallel(lab, size):
    connections = [lab.connect(client, seconds=40) for client in CLIENTS[:4]]
    with ThreadPoolExecutor(len(connections)) as threads:
        return all(threads.map(echoes, connections, range(size, size + len(connections))))


def test_sack_timestamps_and_window_scaling_are_agreed_on_both_sides(live):
    live.connect().ask()
    for words in (negotiated(live.clients, "dport = 80"),
                  negotiated(live.hosts["main"], "sport = 8080")):
        assert "sack" in words and "ts" in words
        assert any(word.startswith("wscale:") for word in words)


@pytest.mark.parametrize("link", ["outside", "main"])
def test_bodies_cross_a_bad_wire_unharmed(make_lab, link):
    lab = make_lab(damage={link: BAD}).start()
    assert echo_in_parallel(lab, 300_000)
    assert min(lab.bad_wires[link].fates[fate] for fate in vars(BAD)) > 10


def test_bad_wires_on_both_sides_of_several_workers(make_lab):
    assert echo_in_parallel(make_lab(damage={"outside": BAD, "main": BAD}).start(workers(3)),
                            200_000)


@pytest.mark.parametrize("options", ["sack", "timestamps", "window_scaling",
                                     "sack timestamps window_scaling"])
def test_peers_without_an_option_recover_from_loss(make_lab, options):
    lab = make_lab(damage={"outside": BAD, "main": BAD})
    for host in lab.hosts.values():
        for option in options.split():
            host.sysctl(f"ipv4/tcp_{option}", 0)
    assert echo_in_parallel(lab.start(), 100_000)


def test_the_whole_of_a_lost_flight_is_sent_again(live):
    connection = live.connect()
    live.clients.drop("input", "tcp sport 80 quota until 20000 bytes")
    assert connection.ask("/noise/100000").body == noise(100_000)
    assert live.clients.dropped() >= 10


def test_a_lost_fin_is_sent_again(live):
    live.clients.drop("input", "tcp flags & fin == fin numgen inc mod 1000 0")
    connection = live.connect()
    assert connection.ask("/", "Connection: close").status == 200 and connection.ends()
    assert live.clients.dropped() == 1


def test_a_lost_syn_to_the_server_is_sent_again(live):
    live.hosts["main"].drop("input", "tcp flags == syn numgen inc mod 1000 0")
    assert live.connect().ask().status == 200 and live.hosts["main"].dropped() == 1


def test_a_request_whose_handshake_lost_its_last_ack_is_served(live):
    live.clients.drop("output", "tcp flags == ack numgen inc mod 1000 0")
    assert live.connect().ask().status == 200 and live.clients.dropped() == 1


def test_losing_the_ack_and_the_first_segment_does_not_behead_a_request(live):
    live.clients.drop("output", "tcp flags & syn == 0 numgen inc mod 1000 < 2")
    connection = live.connect().send(request("/first")).send(request("/second"))
    assert [connection.read_answer().body for _ in range(2)] == [b"/first", b"/second"]
    assert live.clients.dropped() == 2


def test_half_open_handshakes_take_no_room(lab):
    lab.start(limits(connections=64))
    lab.clients.drop("input", f"ip daddr {lab.client_address(11)}")
    for _ in range(300):
        stream = lab.clients.open_socket(socket.AF_INET)
        stream.bind((lab.client_address(11), 0))
        stream.setblocking(False)
        stream.connect_ex((LISTEN[4], 80))
    assert lab.connect().ask().status == 200 and lab.clients.dropped() > 64
    assert lab.gateway.status()["connections"]["clients"] == 1


def test_a_closed_port_is_refused(live):
    with pytest.raises(ConnectionRefusedError):
        live.connect(port=81)


def test_a_fast_open_option_is_ignored(live):
    stream = live.clients.open_socket(socket.AF_INET)
    live.clients.sysctl("ipv4/tcp_fastopen", 5)  # data in the SYN, even with no cookie
    stream.sendto(request("/early"), socket.MSG_FASTOPEN, (LISTEN[4], 80))
    stream.settimeout(15)
    live.connections.append(Connection(stream))
    assert live.connections[0].read_answer().body == b"/early"
    assert live.clients.counter("TcpExtTCPFastOpenActive") == 0 and len(live.main.requests) == 1


def test_a_multipath_client_falls_back_to_plain_tcp(live):
    try:
        stream = live.clients.open_socket(socket.AF_INET, protocol=IPPROTO_MPTCP)
    except OSError:
        pytest.skip("this kernel has no MPTCP")
    stream.settimeout(15)
    stream.connect((LISTEN[4], 80))
    live.connections.append(Connection(stream))
    assert live.connections[0].ask().status == 200
    assert live.clients.counter("MPTcpExtMPCapableFallbackSYNACK") == 1


def test_a_client_that_asks_for_ecn_is_served(live):
    live.clients.sysctl("ipv4/tcp_ecn", 1)
    assert echoes(live.connect(), 50_000)


@pytest.mark.parametrize("size", [536, 1000])
def test_segments_keep_within_the_clients_mss(live, size):
    connection = live.connect(options=[(socket.IPPROTO_TCP, socket.TCP_MAXSEG, size)])
    live.clients.drop("input", f"ip length > {size + 40}")
    assert echoes(connection, 100_000) and live.clients.dropped() == 0


def test_a_zero_window_is_probed_when_its_update_is_lost(live):
    connection = live.connect(options=SMALL_WINDOW).send(request("/noise/200000"))
    wait_for("the window to close", lambda: live.clients.counter("TcpExtTCPToZeroWindowAdv"))
    live.clients.drop("output", "tcp window > 0 numgen inc mod 100000 < 2")
    assert connection.read_answer().body == noise(200_000) and live.clients.dropped() == 2


def test_a_stalled_client_stalls_the_server_and_nobody_else(live):
    taken = queue.Queue()

    def pour(server, _):
        server.send(answer(f"Content-Length: {HUGE}", body=None))
        taken.put(send_until_blocked(server.socket, HUGE))

    live.main.scripts["/pour"] = pour
    connection = live.connect().send(request("/pour"))
    sent = taken.get(timeout=30)
    assert sent < KERNEL_BUFFERS and live.gateway.status()["buffers"]["held"] < 2000
    assert echoes(live.connect(11), 100_000)
    assert connection.read_head().status == 200 and connection.read(sent) == bytes(sent)


def test_a_stalled_server_stalls_the_client(live):
    release = live.main.holds("/slow")
    connection = live.connect().send(request("/slow", "Transfer-Encoding: chunked", method="PUT"))
    connection.send(b"%x\r\n" % HUGE)
    assert send_until_blocked(connection.socket, HUGE) < KERNEL_BUFFERS
    assert live.gateway.status()["buffers"]["held"] < 2000
    release.set()
    assert send_until_blocked(connection.socket, 10_000_000) == 10_000_000


def test_many_stalled_readers_leave_buffers_for_others(make_lab):
    lab = make_lab(nginx=True).start(FEW_BUFFERS)
    (lab.directory / "main/files/big").write_bytes(noise(2_000_000))
    for _ in range(200):
        assert lab.connect(options=SMALL_WINDOW).send(request("/files/big")).read_head()
    assert lab.connect(11).ask("/files/big").body == noise(2_000_000)


def test_many_unfinished_heads_leave_buffers_for_others(lab):
    lab.start(FEW_BUFFERS, limits(head_timeout="1m"))
    for _ in range(300):
        offer(lab.connect(), request("/", "Cookie: " + "x" * 60_000)[:-2])
    assert echoes(lab.connect(11), 1_000_000)


def test_many_stalled_uploads_to_quarantine_leave_buffers_for_main(lab):
    release = lab.start(FEW_BUFFERS).quarantine.holds("/jam")
    lab.gateway.command("quarantine", "add", lab.client_address())
    for _ in range(200):
        offer(lab.connect(), request("/jam", f"Content-Length: {HUGE}", method="PUT"))
    for connection in lab.connections * 5:
        offer(connection, bytes(200_000))
    assert echoes(lab.connect(11), 1_000_000)
    release.set()


def test_a_fin_straight_after_requests_still_gets_the_answers(live):
    release = live.main.holds("/noise/50000")
    connection = live.connect().send(request("/noise/50000") + request("/last"))
    connection.half_close()
    wait_for("the FIN to be acknowledged", lambda: live.clients.run(
        "ss", "-Htn", "state", "fin-wait-2").stdout)
    release.set()
    assert [connection.read_answer().body for _ in range(2)] == [noise(50_000), b"/last"]
    assert connection.read_to_end() == b""


def test_a_reset_in_mid_download_ends_the_servers_connection(live):
    connection = live.connect().send(request("/noise/20000000"))
    connection.read_head()
    connection.reset()
    assert live.connect(11).ask("/mine").body == b"/mine"
    assert len(live.main.peers) == 2


@pytest.mark.parametrize("fields", [[], ["Connection: close"]], ids=["client", "gateway"])
def test_a_port_is_usable_again_at_once_whoever_closed(live, fields):
    live.clients.sysctl("ipv4/tcp_max_tw_buckets", 0)
    for _ in range(5):
        connection = live.connect(from_port=40000, seconds=0.9)  # too short for a second SYN
        assert connection.ask("/", *fields).status == 200
        if not fields:
            connection.half_close()
        assert connection.read_to_end() == b""
        connection.close()
        wait_for("the close", lambda: not live.clients.run("ss", "-Htan").stdout)


def test_idle_connections_hold_no_buffers(live):
    for _ in range(500):
        assert live.connect().ask().status == 200
    wait_for("no buffer to be held", lambda: live.gateway.status()["buffers"]["held"] == 0)
    assert live.gateway.status()["connections"]["clients"] == 500
    live.close_connections()
    wait_for("all to close", lambda: live.gateway.status()["connections"]["clients"] == 0)


def test_a_full_table_spares_requests_under_way_and_recovers(lab):
    release = lab.start(limits(connections=16)).main.holds("/held")
    held = [lab.connect().send(request("/held")) for _ in range(16)]
    lab.main.wait_for_requests(16)
    with pytest.raises(OSError):
        lab.connect(11, seconds=0.5).ask()
    release.set()
    assert all(connection.read_answer().status == 200 for connection in held)
    lab.close_connections()
    assert lab.connect(11).ask().status == 200


def test_a_full_table_gives_an_idle_connections_place_to_a_newcomer(lab):
    lab.start(limits(connections=64))
    assert all(lab.connect().ask().status == 200 for _ in range(100))
    assert lab.gateway.status()["connections"]["clients"] == 64
