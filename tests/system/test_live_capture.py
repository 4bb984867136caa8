"""`spillway capture`, read back by tshark and by replay."""
import contextlib
import json
import socket
import stat
import subprocess

from lab.network import LISTEN
from lab.waiting import wait_for
from live_capture import capturing, figures_of, frames_in
from support import clients, echoes, lanes, workers

BY_TENANT = clients(identify_by=["header:X-Tenant", "address"])


def replayed(lab):
    lines = lab.gateway.command("replay", "--json", str(lab.directory / "live.pcap")).splitlines()
    return sorted((record["target"], record["status"]) for record in map(json.loads, lines))


def test_an_address_is_captured_whole_in_order_and_alone(lab):
    lab.start(workers(3))
    with capturing(lab, "--client", lab.client_address()) as process:
        for number in range(6):
            lab.connect().ask(f"/{number}")
            lab.connect(11).ask("/other")
        assert echoes(lab.connect(), 100_000)
        figures = figures_of(process)
    file = lab.directory / "live.pcap"
    fields = ("ip.addr", "tcp.checksum.status", "tcp.analysis.lost_segment",
              "tcp.analysis.ack_lost_segment", "http.response.code")
    rows = [line.split("\t") for line in subprocess.run(
        ["tshark", "-n", "-r", file, "-o", "tcp.check_checksum:TRUE", "-T", "fields",
         *(f"-e{field}" for field in fields)],
        check=True, capture_output=True, text=True).stdout.splitlines()]
    assert (figures["frames"], figures["lost"]) == (len(rows), 0)
    assert figures["bytes"] == file.stat().st_size and stat.S_IMODE(file.stat().st_mode) == 0o600
    segments = [row for row in rows if row[0]]  # the rest is ARP
    assert {frozenset(row[0].split(",")) for row in segments} == {
        frozenset((lab.client_address(), LISTEN[4]))}
    assert {tuple(row[1:4]) for row in segments} == {("1", "", "")}
    assert [row[4] for row in rows if row[4]] == ["200"] * 7
    assert replayed(lab) == [("/", 200)] + [(f"/{number}", 200) for number in range(6)]


def test_a_name_is_captured_from_its_handshake_on_any_address_and_through_a_reload(lab):
    lab.start(workers(2), BY_TENANT)
    with capturing(lab, "--client", "X-Tenant=acme") as process:
        for number, listen in enumerate([*LISTEN.values()] * 2):
            lab.connect(to=listen).ask("/other", "X-Tenant: acme2")
            lanes(lab.connect(10 + number, to=listen), 2, "X-Tenant: acme", target=f"/{number}")
            if number == 1:
                lab.gateway.command("reload")
        figures_of(process)
    assert replayed(lab) == sorted([(f"/{number}", 200) for number in range(4)] * 2)
    capture = lab.directory.joinpath("live.pcap").read_bytes()
    flags = [frame[47 if frame[12] == 8 else 67] for frame in frames_in(capture)]
    assert flags.count(0x02) == flags.count(0x12) == 4 and b"acme2" not in capture


def test_an_address_is_found_behind_a_trusted_proxy(lab):
    lab.start(clients(trusted_proxies=[lab.client_address()]))
    with capturing(lab, "--client", "203.0.113.0/24") as process:
        lab.connect().ask("/behind", "X-Forwarded-For: 203.0.113.9")
        lab.connect().ask("/other", "X-Forwarded-For: 192.0.2.9")
        figures_of(process)
    assert replayed(lab) == [("/behind", 200)]


def test_each_limit_ends_it(live):
    for words, cause in ((["-n", "5"], "count"), (["--size", "10KB"], "size"),
                         (["--for", "100ms"], "time")):
        with capturing(live, *words) as process:
            assert echoes(live.connect(), 20_000)
            figures = figures_of(process, interrupt=False)
        capture = live.directory.joinpath("live.pcap").read_bytes()
        assert (figures["ended_by"], figures["frames"]) == (cause, len(frames_in(capture)))
        assert cause != "count" or figures["frames"] == 5
        assert cause != "size" or 8_400 < len(capture) <= 10_000


def test_a_pipe_gets_frames_at_once_and_closing_it_ends_the_capture(live):
    with capturing(live, to="-") as process:
        live.connect().ask("/at-once")
        seen = b""
        while b"GET /at-once" not in seen:
            assert (piece := process.stdout.read1())
            seen += piece
        process.stdout.close()
        assert process.wait(15) == 0
    wait_for("its end", lambda: not live.gateway.status()["capture"]["running"])


def test_a_reader_that_stalls_loses_frames_and_holds_up_no_traffic(live):
    with contextlib.closing(socket.socket(socket.AF_UNIX)) as reader:
        reader.connect(str(live.control_socket))
        reader.sendall(b"GET /v1/capture HTTP/1.1\r\nHost: localhost\r\n\r\n")
        assert reader.recv(12) == b"HTTP/1.1 200"
        assert echoes(live.connect(), 3_000_000)
        wait_for("losses", lambda: live.gateway.status()["capture"]["lost"])
        assert "frames so far" in live.gateway.command("status")
    wait_for("its end", lambda: not live.gateway.status()["capture"]["running"])


def test_a_refusal_says_why_and_spares_the_file(live):
    file = live.directory / "precious.pcap"
    file.write_text("precious")

    def refusal(*words, to=file):
        done = live.gateway.attempt("capture", *words, "-w", str(to))
        assert done.returncode == 1 and file.read_text() == "precious"
        wait_for("its end", lambda: words or not live.gateway.status()["capture"]["running"])
        return done.stderr

    assert "is not a client" in refusal("--client", "nobody")
    assert "has no source" in refusal("--client", "x-tenant=acme")
    assert "above 0" in refusal("-n", "0") and "above 0" in refusal("--for", "soon")
    assert "or more" in refusal("--size", "10")
    assert "No such file" in refusal(to=live.directory / "absent/live.pcap")
    assert "No space left" in refusal(to="/dev/full")
    with capturing(live):
        assert "another capture" in refusal("-n", "1")


def test_a_gateway_that_stops_leaves_a_good_file(live):
    with capturing(live) as process:
        live.connect().ask("/last")
        file = live.directory / "live.pcap"
        wait_for("the answer", lambda: b"HTTP/1.1 200" in file.read_bytes())
        live.close_connections()
        live.gateway.stop()
        assert process.wait(15) == 1 and b"went away" in process.stderr.read()
    assert frames_in(file.read_bytes())
