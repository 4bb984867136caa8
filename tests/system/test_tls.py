"""TLS that ends at the gateway."""
import contextlib
import json
import os
import signal
import socket
import ssl
import threading

import pytest

from lab.messages import HOST_NAME, answer, noise, request
from lab.network import LISTEN, endpoint
from lab.tls import TLS_PORT, connect_securely, issue, terminating, trusting
from lab.waiting import wait_for
from lab.wires import Damage
from support import (SMALL_WINDOW, clients, counted, echoes, lanes, limits, rule,
                     send_until_blocked, service, workers)
from tls_support import ByHand, client_hello

VERSIONS = [ssl.TLSVersion.TLSv1_2, ssl.TLSVersion.TLSv1_3]
ADDRESS = endpoint(LISTEN[4], TLS_PORT)


@pytest.fixture
def shop(tmp_path):
    return issue(tmp_path, HOST_NAME)


def neighbour(lab, name, identity, **tls):
    return service(name, listen=[ADDRESS], hosts=[name], tls={**identity.settings, **tls},
                   pools={"main": [lab.server_endpoint("quarantine")]})


def s_client(lab, *options, stdin=""):
    done = lab.clients.run("openssl", "s_client", "-connect", ADDRESS, "-servername", HOST_NAME,
                           *options, stdin=stdin, check=False, seconds=20)
    return done.stdout + done.stderr


def events(lab):
    return lab.gateway.status()["events"]


def test_curl_is_served_through_a_chain_and_the_server_is_told_the_scheme(lab, tmp_path):
    root = issue(tmp_path, "root")
    middle = issue(tmp_path, "middle", root)
    leaf = issue(tmp_path, HOST_NAME, middle)
    leaf.certificate.write_text(leaf.certificate.read_text() + middle.certificate.read_text())
    lab.start(terminating(leaf), clients(trusted_proxies=[lab.client_address(11)]))
    secure = ["--cacert", str(root.certificate), "--resolve", f"{HOST_NAME}:443:{LISTEN[4]}"]
    assert lab.curl(*secure, f"https://{HOST_NAME}/a", "-H", "X-Forwarded-Proto: http") == "/a"
    assert lab.curl(*secure, "--tls-max", "1.2", f"https://{HOST_NAME}/b") == "/b"
    lab.connect().ask()
    lab.connect().ask("/", "x-forwarded-proto: https", "X-Forwarded-Proto: https")
    lab.connect(11).ask("/", "X-Forwarded-Proto: https")
    connect_securely(lab, trusting(root), to=LISTEN[6]).ask("/", "Connection: X-Forwarded-Proto")
    connect_securely(lab, trusting(root), client=11,
                     preface=b"PROXY TCP4 203.0.113.9 192.0.2.1 4711 443\r\n").ask()
    assert [seen["X-Forwarded-Proto"] for seen in lab.main.requests] == [
        "https", "https", "http", "http", "https", "https", "https"]
    assert lab.main.requests[-1]["X-Forwarded-For"] == "203.0.113.9"


def test_a_service_without_tls_adds_no_scheme_and_passes_on_no_false_one(live):
    live.connect().ask()
    live.connect().ask("/", "X-Forwarded-Proto: https")
    assert [seen["X-Forwarded-Proto"] for seen in live.main.requests] == ["", "http"]


def test_what_openssl_can_and_cannot_agree_on(lab, shop):
    lab.start(terminating(shop))
    assert "ALPN protocol: http/1.1" in s_client(lab, "-alpn", "h2,http/1.1")
    assert "no application protocol" in s_client(lab, "-alpn", "h2")
    assert "alert protocol version" in s_client(lab, "-tls1_1", "-cipher", "ALL:@SECLEVEL=0")
    assert "handshake failure" in s_client(lab, "-tls1_2", "-cipher", "ECDHE-ECDSA-AES128-SHA")
    assert "no renegotiation" in s_client(lab, "-tls1_2", "-msg",
                                          stdin="R\n").replace("_", " ")
    retried = s_client(lab, "-groups", "ffdhe2048:P-384", "-quiet",
                       stdin=request("/retried", "Connection: close").decode())
    assert retried.count("200 Scripted") == 1 and "unexpected eof" not in retried
    assert events(lab)["tls_handshakes_failed"] == 3


@pytest.mark.parametrize("version", VERSIONS)
def test_bodies_and_pipelines_cross_a_bad_wire(make_lab, shop, version):
    lab = make_lab(damage={"outside": Damage(lost=0.01, reordered=0.02)}).start(terminating(shop))
    connection = connect_securely(lab, trusting(shop, version=version))
    assert all(echoes(connection, size) for size in (1, 16384, 16385, 400_000))
    connection.send(b"".join(request(f"/{number}") for number in range(50)))
    assert [connection.read_answer().body for _ in range(50)] == [b"/%d" % n for n in range(50)]
    assert connection.ask("/big", "X-Filler: " + "x" * 50_000).body == b"/big"


def test_the_name_picks_the_certificate_and_binds_the_host(lab, shop, tmp_path):
    bank, carol = issue(tmp_path, "bank.example"), issue(tmp_path, "carol")
    lab.start(terminating(shop), service(hosts=[HOST_NAME]), neighbour(lab, "twin.example", shop),
              neighbour(lab, "bank.example", bank, client_ca=str(carol.certificate)))
    banking = connect_securely(lab, trusting(bank, showing=carol), "Bank.Example")
    assert banking.ask(host="bank.example:443")["Served-By"] == "quarantine"
    assert banking.ask().status == 421

    shopping = connect_securely(lab, trusting(shop))
    assert shopping.ask(host="bank.example").status == 421
    assert shopping.ask("https://bank.example/").status == 421
    assert shopping.ask(host="twin.example")["Served-By"] == "quarantine"

    careless = trusting(shop)
    careless.check_hostname = False
    for name in (None, "unknown.example"):
        stranger = connect_securely(lab, careless, name)
        assert stranger.ask(host=HOST_NAME).status == 200
        assert stranger.ask(host="bank.example").status == 421
    assert len(lab.quarantine.requests) == 2 and events(lab)["tls_unknown_names"] == 2


@pytest.mark.parametrize("version", VERSIONS)
def test_a_ticket_is_good_on_every_worker_and_for_one_service(lab, shop, tmp_path, version):
    lab.start(workers(2), terminating(shop), neighbour(lab, "twin.example", shop))
    context = trusting(shop, version=version)
    context.check_hostname = False
    latest = connect_securely(lab, context)
    latest.ask()
    while not all(worker["requests"] for worker in lab.gateway.status()["workers"]):
        latest = connect_securely(lab, context, session=latest.socket.session)
        assert latest.ask().status == 200 and latest.socket.session_reused
    assert events(lab)["tls_resumed"] == events(lab)["tls_handshakes"] - 1
    elsewhere = connect_securely(lab, context, "twin.example", latest.socket.session)
    assert not elsewhere.socket.session_reused


def test_sighup_renews_certificates_and_a_bad_one_changes_nothing(lab, shop, tmp_path):
    def reload(expected):
        lab.gateway.process.send_signal(signal.SIGHUP)
        wait_for("the reload", lambda: expected in lab.gateway.log)

    lab.start(workers(2), terminating(shop))
    old = trusting(shop)
    open_all_along = connect_securely(lab, old)
    shop.key.write_text("not a key")
    reload(f"{shop.key} holds no private key")
    assert connect_securely(lab, old).ask().status == 200

    renewed = trusting(issue(tmp_path, HOST_NAME))
    reload("reloaded")
    assert all(connect_securely(lab, renewed).ask().status == 200 for _ in range(8))
    with pytest.raises(ssl.SSLCertVerificationError):
        connect_securely(lab, old)
    assert open_all_along.ask().status == 200


@pytest.mark.parametrize("version", VERSIONS)
def test_a_client_certificate_names_the_user(lab, shop, tmp_path, version):
    def connect(identity):
        return connect_securely(lab, trusting(shop, showing=identity, version=version))

    authority = issue(tmp_path, "authority")
    lab.start(terminating(shop, client_ca=str(authority.certificate)), rule("requests > 2"),
              clients(identify_by=["user", "address"]))
    context = trusting(shop, showing=issue(tmp_path, "carol", authority), version=version)
    first = connect_securely(lab, context)
    assert lanes(first, 2) == "mm"
    resumed = connect_securely(lab, context, session=first.socket.session, client=12)
    assert lanes(resumed, 1) == "q" and resumed.socket.session_reused

    # Neither of these gives one plain name, so both count against their address.
    assert lanes(connect(issue(tmp_path, "two", authority, "/CN=dave/CN=root")), 2) == "mm"
    assert lanes(connect(issue(tmp_path, "lines", authority, "/CN=a\r\nB: c")), 1) == "q"
    listed = wait_for("both listings", lambda: len(found := lab.gateway.command(
        "quarantine", "list").splitlines()) > 2 and "\n".join(found))
    assert "user=carol" in listed and lab.client_address() in listed

    for refused in (None, issue(tmp_path, "forged", subject="/CN=carol"),
                    issue(tmp_path, "expired", authority, days=-1)):
        with pytest.raises(ssl.SSLError, match="alert"):
            connect(refused).ask()
    assert events(lab)["tls_bad_client_certificates"] == 3


def test_an_optional_client_certificate_may_be_missing_but_not_false(lab, shop, tmp_path):
    lab.start(terminating(shop, client_ca=str(shop.certificate), client_certificate="optional"))
    assert connect_securely(lab, trusting(shop)).ask().status == 200
    with pytest.raises(ssl.SSLError, match="unknown ca"):
        connect_securely(lab, trusting(shop, showing=issue(tmp_path, "stranger"))).ask()


def test_an_end_is_announced_only_if_it_is_the_real_one(lab, shop):
    def cut(connection, _):
        connection.send(answer(body=None) + b"half")
        seen.wait(15)
        connection.reset()

    seen = threading.Event()
    lab.main.scripts["/cut"] = cut
    lab.main.replies("/whole", answer(body=None) + noise(100_000), then_closes=True)
    lab.start(terminating(shop))
    assert connect_securely(lab, trusting(shop)).ask("/whole").body == noise(100_000)

    cut_short = connect_securely(lab, trusting(shop)).send(request("/cut"))
    cut_short.read_head()
    seen.set()
    with pytest.raises(OSError):
        cut_short.read_to_end()

    polite = ByHand(lab, trusting(shop))
    polite.plain.send(polite.seal(request("/last")) + polite.close_notify())
    assert polite.read_to_close_notify().endswith(b"/last") and polite.plain.ends()
    polite.plain.close()
    wait_for("the FIN to be taken", lambda: not lab.clients.run("ss", "-Htn", "state",
                                                                "last-ack").stdout)


def test_a_damaged_or_cut_record_reaches_no_server(lab, shop):
    lab.start(terminating(shop))
    damaged = ByHand(lab, trusting(shop))
    record = damaged.seal(request())
    damaged.plain.send(record[:-1] + bytes([record[-1] ^ 1]))
    with pytest.raises(ssl.SSLError, match="bad record mac"):
        damaged.read_to_close_notify()

    cut = ByHand(lab, trusting(shop))
    cut.plain.send(cut.seal(request())[:-1]).half_close()
    assert counted(lab, "events", "tls_truncated") == events(lab)["tls_bad_records"] == 1
    assert not lab.main.requests

    alarmed = ByHand(lab, trusting(shop))
    alarmed.plain.send(alarmed.fatal_alert())
    wait_for("the alert to count", lambda: events(lab)["tls_bad_records"] == 2)


def test_what_is_no_handshake_is_refused_and_a_slow_one_times_out(lab, shop):
    lab.start(terminating(shop), limits(head_timeout="700ms"))
    mistaken = lab.connect(port=TLS_PORT).ask()
    assert mistaken.status == 400 and "https" in json.loads(mistaken.body)["detail"]
    assert lab.connect(port=TLS_PORT).send(b"\x16\x03\x01\x00\x01\x02").read_to_end()[0] == 21

    hello = client_hello()
    stalled = [lab.connect(port=TLS_PORT).send(hello[:length]) for length in (0, 40, len(hello))]
    wait_for("the timeouts", lambda: events(lab)["tls_handshake_timeouts"] == len(stalled))
    assert lab.gateway.status()["tls"]["connections"] == 0


def test_a_handshake_may_come_a_byte_at_a_time(lab, shop):
    lab.start(terminating(shop))
    slow = ByHand(lab, trusting(shop), piece=1)
    slow.send(slow.seal(request("/slow", "Connection: close")))
    assert slow.read_to_close_notify().endswith(b"/slow")


def test_a_client_that_hangs_up_within_its_handshake_is_let_go(lab, shop):
    lab.start(terminating(shop))
    lab.connect(port=TLS_PORT).send(client_hello()).half_close()
    answered = lab.connect(port=TLS_PORT).send(client_hello())
    answered.read_some()
    answered.half_close()
    wait_for("both to fail", lambda: events(lab)["tls_handshakes_failed"] == 2)
    assert lab.gateway.status()["tls"]["connections"] == 0


def test_a_full_receiver_holds_the_sender_back_in_both_directions(lab, shop):
    size = 8_000_000
    lab.main.holds("/upload")
    lab.start(terminating(shop))
    reader = connect_securely(lab, trusting(shop), options=SMALL_WINDOW)
    reader.send(request(f"/noise/{size}"))
    writer = connect_securely(lab, trusting(shop),
                              options=[(socket.SOL_SOCKET, socket.SO_SNDBUF, 65536)])
    writer.send(request("/upload", f"Content-Length: {10 * size}", method="POST"))
    assert send_until_blocked(writer.socket, 10 * size) < size
    assert lab.gateway.status()["buffers"]["held"] < 600
    assert reader.read_answer().body == noise(size)


def test_a_tunnel_runs_within_tls(lab, shop):
    def echo(connection, _):
        connection.send(answer("Connection: upgrade", "Upgrade: echo", status=101, body=None))
        while data := connection.read_some():
            connection.send(data)
        connection.close()

    lab.main.scripts["/echo"] = echo
    lab.start(terminating(shop))
    connection = connect_securely(lab, trusting(shop))
    assert connection.ask("/echo", "Connection: upgrade", "Upgrade: echo").status == 101
    assert connection.send(noise(50_000)).read(50_000) == noise(50_000)
    assert connection.socket.unwrap().recv(1) == b""


def test_a_flood_of_handshakes_starves_neither_open_connections_nor_newcomers(lab, tmp_path):
    costly = issue(tmp_path, HOST_NAME, kind=("rsa:2048",))
    lab.start(terminating(costly), limits(handshakes=32, handshake_percent=2))
    regular = connect_securely(lab, trusting(costly))
    flood = [lab.connect(11, port=TLS_PORT) for _ in range(150)]
    hello = client_hello()
    for connection in flood:
        connection.send(hello)
    assert counted(lab, "events", "tls_handshakes_refused")
    assert lanes(regular, 20) == "m" * 20
    assert connect_securely(lab, trusting(costly), client=12).ask().status == 200
    assert events(lab)["tls_handshakes_delayed"] and events(lab)["tls_handshakes"] == 2


def test_a_last_flight_does_not_wait_for_every_hello_from_its_address(lab, tmp_path):
    costly = issue(tmp_path, HOST_NAME, kind=("rsa:2048",))
    lab.start(terminating(costly), limits(handshake_percent=1))
    lab.connect(port=TLS_PORT)
    with trusting(costly).wrap_socket(lab.connections.pop().socket, server_hostname=HOST_NAME,
                                      do_handshake_on_connect=False) as stream:
        flood = [lab.connect(port=TLS_PORT) for _ in range(100)]
        patience = stream.gettimeout()
        stream.setblocking(False)
        with contextlib.suppress(ssl.SSLWantReadError):
            stream.do_handshake()
        hello = client_hello()
        for connection in flood:
            connection.send(hello)
        stream.settimeout(patience)
        stream.do_handshake()
        stream.sendall(request("/"))
        assert stream.recv(4096).startswith(b"HTTP/1.1 200")
        assert lab.gateway.status()["tls"]["handshakes_waiting"] > len(flood) / 2


def test_the_oldest_unfinished_handshake_gives_way(lab, shop):
    lab.start(terminating(shop), limits(handshakes=2))
    for _ in range(5):
        lab.connect(port=TLS_PORT).send(client_hello()).read_some()
    assert events(lab)["tls_handshakes_evicted"] == 3
    assert connect_securely(lab, trusting(shop)).ask().status == 200


def test_a_drain_finishes_the_request_and_then_says_goodbye(lab, shop):
    release = lab.main.holds("/slow")
    lab.start(terminating(shop))
    idle = connect_securely(lab, trusting(shop))
    busy = connect_securely(lab, trusting(shop)).send(request("/slow"))
    lab.main.wait_for_requests(1)
    os.kill(lab.gateway.process.pid, signal.SIGTERM)
    assert idle.read_to_end() == b""
    release.set()
    assert busy.read_answer().body == b"/slow" and busy.read_to_end() == b""
    lab.gateway.check_exit()
