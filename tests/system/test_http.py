"""Well-formed HTTP arrives whole, in order, and with the right fields."""
import socket
import threading

import pytest

from lab.messages import answer, chunked, noise, request
from lab.waiting import wait_for
from support import clients, echoes, lanes, letter, rule

CHUNKED = "Transfer-Encoding: chunked"
UPGRADE = ("Connection: Upgrade", "Upgrade: websocket")


def tunnel_echo(server, _):
    server.send(answer(*UPGRADE, status=101, body=None) + b"hello")
    while data := server.read_some():
        server.send(data)
    server.send(b"goodbye").close()


def test_a_connection_carries_many_requests(live):
    connection = live.connect()
    assert all(connection.ask(f"/{n}").body == b"/%d" % n for n in range(200))


def test_the_server_gets_the_request_as_it_was_sent(live):
    live.connect().ask("/a/../%62//c?d=%2F+e", "X-One: 1", "x-one: caf\xe9", "X-Empty:",
                       method="PROPFIND", host="Shop.Example.:80")
    seen, = live.main.requests
    assert seen.start_line == "PROPFIND /a/../%62//c?d=%2F+e HTTP/1.1"
    assert seen.fields[:4] == [("host", "Shop.Example.:80"), ("x-one", "1"), ("x-one", "caf\xe9"),
                               ("x-empty", "")]


def test_requests_may_be_cut_anywhere(live):
    raw = request("/cut", CHUNKED, method="POST") + chunked(b"abcdef", 4) + request("/next")
    connection = live.connect()
    for cut in range(1, len(raw)):
        connection.send(raw[:cut]).send(raw[cut:])
        assert [connection.read_answer().body for _ in range(2)] == [b"abcdef", b"/next"], cut


def test_both_heads_may_come_a_byte_at_a_time(live):
    def drip(connection, raw):
        for byte in raw:
            connection.socket.send(bytes([byte]), socket.MSG_EOR)  # never merged with the next

    raw = answer(CHUNKED, body=None) + chunked(b"dripped", 3)
    live.main.scripts["/drip"] = lambda server, _: drip(server, raw)
    connection = live.connect()
    drip(connection, request("/drip", "Cookie: " + "x" * 3000))
    assert connection.read_answer().body == b"dripped"


def test_heads_just_under_the_limit_pass_both_ways(live):
    fields = [f"X-{n}: " + "x" * 3000 for n in range(20)]
    live.main.replies("/big", answer(*fields))
    assert live.connect().ask("/big", *fields)["X-19"] == "x" * 3000
    assert live.main.requests[0]["X-19"] == "x" * 3000


def test_pipelined_answers_keep_their_order(live):
    sizes = [30_000, 1, 2000] * 40
    connection = live.connect().send(b"".join(request(f"/noise/{size}") for size in sizes))
    assert all(connection.read_answer().body == noise(size) for size in sizes)


def test_bodies_of_every_awkward_size(live):
    connection = live.connect()
    for size in (1, *range(1330, 1470, 7), 2047, 2048, 2049, 65535, 65536, 65537, 20_000_000):
        assert echoes(connection, size), size


def test_bodies_stream_before_they_are_whole(live):
    def converse(server, _):
        server.send(answer("Content-Length: 8", body=None) + server.read(4))
        server.send(server.read(4))

    live.main.scripts["/talk"] = converse
    connection = live.connect().send(request("/talk", "Content-Length: 8", method="PUT") + b"ping")
    assert connection.read_head().status == 200 and connection.read(4) == b"ping"
    assert connection.send(b"pong").read(4) == b"pong"


def test_a_body_that_looks_like_a_request_is_a_body(live):
    connection = live.connect()
    assert connection.ask("/outer", method="POST", body=request("/inner")).body == request("/inner")
    assert connection.ask("/after").body == b"/after" and len(live.main.requests) == 2


def test_chunks_and_trailers_pass_both_ways(live):
    body = chunked(noise(100_000), 777, trailer="X-Sum: 1")
    live.main.replies("/chunks", answer(CHUNKED, body=None) + body)
    connection = live.connect().send(request("/chunks", CHUNKED, method="POST") + body)
    for message in (connection.read_answer(), live.main.requests[0]):
        assert message.body == noise(100_000) and message.trailers == [("x-sum", "1")]
    assert connection.ask().status == 200


@pytest.mark.parametrize("padding", [1, 20_000])
def test_the_gateways_own_fields_do_not_leave_in_trailers(live, padding):
    trailers = f"spillway-USAGE: cpu=1\r\nX-Sum: {'1' * padding}\r\nSpillway-Usage:"
    live.main.replies("/chunks", answer(CHUNKED, body=None) + chunked(b"body", trailer=trailers))
    connection = live.connect()
    assert connection.ask("/chunks").trailers == [("x-sum", "1" * padding)]
    assert connection.ask().status == 200 and len(live.main.peers) == 1


def test_chunk_extensions_and_empty_lines_between_requests_are_taken(live):
    connection = live.connect().send(request("/", CHUNKED, method="POST") +
                                     b'00A;a="b"\r\n0123456789\r\n0\r\n\r\n\r\n' + request("/two"))
    assert [connection.read_answer().body for _ in range(2)] == [b"0123456789", b"/two"]


def test_an_answer_may_end_with_its_connection(live):
    live.main.replies("/old", b"HTTP/1.0 200 OK\r\n\r\n" + noise(300_000), then_closes=True)
    assert live.connect().ask("/old").body == noise(300_000)


@pytest.mark.parametrize("framing", [CHUNKED, "Content-Length: 900"])
@pytest.mark.parametrize("method, status", [("HEAD", 200), ("GET", 304)])
def test_a_bodiless_answer_ends_at_its_blank_line(live, method, status, framing):
    live.main.replies("/bare", answer(framing, status=status, body=None))
    connection = live.connect().send(request("/bare", method=method) + request("/next"))
    assert connection.read_head().status == status
    assert connection.read_answer().body == b"/next" and len(live.main.peers) == 1


def test_a_204_needs_no_length(live):
    live.main.replies("/none", answer(status=204, body=None))
    connection = live.connect()
    assert [connection.ask(target).status for target in ("/none", "/")] == [204, 200]


def test_interim_answers_come_before_the_final_one(live):
    hints = answer("Link: </a.css>; rel=preload", status=103, body=None)
    live.main.replies("/hints", hints + hints + answer(body=b"done"))
    connection = live.connect().send(request("/hints"))
    assert [connection.read_answer().status for _ in range(3)] == [103, 103, 200]


def test_an_upload_waits_for_100_continue(live):
    live.main.scripts["/put"] = lambda server, asked: live.main.serve(
        server.send(answer(status=100, body=None)), asked)
    connection = live.connect()
    assert connection.ask("/put", "Expect: 100-continue", "Content-Length: 5",
                          method="PUT").status == 100
    assert connection.send(b"hello").read_answer().body == b"hello"


@pytest.mark.parametrize("server_closes", [False, True], ids=["server waits", "server resets"])
def test_the_refusal_of_an_upload_still_arriving_reaches_the_client(live, server_closes):
    def refuse(server, _):
        server.send(answer("Connection: close", status=413, body=b"too much"))
        server.close() if server_closes else server.read_to_end()

    live.main.scripts["/upload"] = refuse
    refusal = live.connect().ask("/upload", method="POST", body=noise(5_000_000))
    assert (refusal.status, refusal.body) == (413, b"too much")


def test_the_unsent_body_of_a_refused_upload_is_not_taken_from_the_next_client(live):
    live.main.scripts["/put"] = lambda server, asked: server.send(
        answer(status=403)).read_body(asked)
    assert live.connect().ask("/put", "Content-Length: 20", method="PUT").status == 403
    assert live.connect(11).ask("/mine").body == b"/mine"


def test_http_1_0_needs_no_host_and_closes(live):
    connection = live.connect().send(b"GET /old HTTP/1.0\r\n\r\n")
    assert connection.read_answer().body == b"/old" and connection.ends()


def test_http_1_0_may_ask_to_keep_alive(live):
    connection = live.connect()
    for _ in range(2):
        connection.send(b"GET /old HTTP/1.0\r\nConnection: keep-alive\r\n\r\n")
        assert connection.read_answer()["Connection"].lower() == "keep-alive"


def test_an_http_1_0_client_sees_no_chunks_and_no_interim_answers(live):
    live.main.replies("/new", answer(status=103, body=None) + answer(CHUNKED, body=None) +
                      chunked(noise(5000)))
    got = live.connect().send(b"GET /new HTTP/1.0\r\nHost: a\r\n\r\n").read_answer()
    assert (got.status, got["Transfer-Encoding"], got.body) == (200, "", noise(5000))


def test_nothing_after_connection_close_is_served(live):
    connection = live.connect().send(request("/last", "Connection: close") + request("/extra"))
    assert connection.read_answer()["Connection"] == "close" and connection.ends()
    assert [seen.target for seen in live.main.requests] == ["/last"]


def test_hop_by_hop_fields_stop_at_the_gateway(live):
    hops = ["Connection: keep-alive, X-Hop", "X-Hop: 1", "Keep-Alive: timeout=5",
            "Proxy-Connection: keep-alive", "X-Kept: 1"]
    live.main.replies("/hop", answer(*hops))
    for message in (live.connect().ask("/hop", *hops), live.main.requests[0]):
        assert message["X-Kept"] == "1" and "hop" not in message["Connection"].lower()
        assert message["X-Hop"] == message["Keep-Alive"] == message["Proxy-Connection"] == ""


def test_connection_cannot_remove_the_forwarded_address(live):
    live.connect().ask("/", "Connection: X-Forwarded-For", "X-Forwarded-For: 198.19.9.9")
    assert live.main.requests[0]["X-Forwarded-For"].endswith(live.client_address())


def test_connection_cannot_remove_the_framing(live):
    live.connect().ask("/outer", "Connection: Content-Length", method="POST", body=request("/in"))
    assert all(seen.body == request("/in") for seen in live.main.requests)


def test_a_trusted_proxys_forwarded_list_is_extended(lab):
    lab.start(clients(trusted_proxies=[lab.client_address()]))
    lab.connect().ask("/", "X-Forwarded-For: 198.19.9.1", "X-Forwarded-For: 198.19.9.2")
    assert lab.main.requests[0]["X-Forwarded-For"] == (
        f"198.19.9.1, 198.19.9.2, {lab.client_address()}")


def test_spillway_fields_neither_enter_nor_leave(live):
    live.main.replies("/", answer("Spillway-Usage: cpu=12"))
    got = live.connect().ask("/", "Spillway-User: root", "sPILLWAY-anything: 1")
    assert not [name for name, _ in got.fields + live.main.requests[0].fields if "spillway" in name]


def test_a_tunnel_carries_bytes_and_half_closes(live):
    live.main.scripts["/socket"] = tunnel_echo
    connection = live.connect()
    switched = connection.ask("/socket", *UPGRADE)
    for message in (switched, live.main.requests[0]):
        assert (message["Upgrade"], message["Connection"].lower()) == ("websocket", "upgrade")
    assert switched.status == 101 and connection.read(5) == b"hello"
    threading.Thread(target=lambda: connection.send(noise(3_000_000)).half_close()).start()
    assert connection.read_to_end() == noise(3_000_000) + b"goodbye"
    wait_for("the tunnel to close", lambda: live.gateway.status()["connections"]["servers"] == 0)


def test_bytes_sent_ahead_of_the_101_enter_the_tunnel(live):
    live.main.scripts["/socket"] = tunnel_echo
    connection = live.connect().send(request("/socket", *UPGRADE) + b"\0early")
    assert connection.read_answer().status == 101 and connection.read(11) == b"hello\0early"


def test_after_a_declined_upgrade_requests_are_still_judged(lab):
    connection = lab.start(rule("requests > 2")).connect()
    connection.send(request("/", *UPGRADE) + request() * 3)
    assert "".join(letter(connection.read_answer()) for _ in range(4)) == "mmqq"


def test_an_upgrade_to_h2c_is_not_offered_to_the_server(live):
    assert lanes(live.connect(), 1, "Connection: Upgrade", "Upgrade: h2c") == "m"
    assert live.main.requests[0]["Upgrade"] == ""
