"""A malformed or ambiguous request gets a 4xx and reaches no server."""
import contextlib
import json
import random

import pytest

from lab.messages import answer, request
from support import limits

CHUNKED = "Transfer-Encoding: chunked"

MALFORMED = {
    "both lengths": request("/", "Content-Length: 5", CHUNKED, method="POST") + b"0\r\n\r\n",
    "two lengths": request("/", "Content-Length: 1", "Content-Length: 2", method="POST") + b"ab",
    "a list of lengths": request("/", "Content-Length: 1, 2", method="POST") + b"ab",
    "a signed length": request("/", "Content-Length: +1", method="POST") + b"a",
    "a length past 64 bits": request("/", "Content-Length: 18446744073709551617", method="POST"),
    "chunked not last": request("/", "Transfer-Encoding: chunked, gzip", method="POST"),
    "chunked in 1.0": b"POST / HTTP/1.0\r\nTransfer-Encoding: chunked\r\n\r\n0\r\n\r\n",
    "two hosts": request("/", "Host: other.example"),
    "no host": b"GET / HTTP/1.1\r\n\r\n",
    "a folded line": request("/", "X-A: 1", " 2"),
    "a space before the colon": request("/", "Content-Length : 0"),
    "no colon": request("/", "X-A"),
    "a bare CR": request("/", "X-A: 1\r2"),
    "a bare LF": request("/", "X-A: 1\nX-B: 2"),
    "a NUL": request("/", "X-A: 1\x002"),
    "a space in the target": request("/a b"),
    "no version": b"GET /\r\n\r\n",
    "a TLS hello": b"\x16\x03\x01\x02\x00\x01\x00\x01\xfc\x03\x03" + bytes(100),
}


@pytest.mark.parametrize("raw", MALFORMED.values(), ids=MALFORMED)
def test_a_malformed_request_gets_400_and_ends_the_connection(live, raw):
    connection = live.connect().send(raw + request("/smuggled"))
    assert connection.read_answer().status == 400 and connection.ends()
    assert live.connect().ask("/good").status == 200
    assert [seen.target for seen in live.main.requests] == ["/good"]


def test_a_refusal_says_why(live):
    refusal = live.connect().send(MALFORMED["two hosts"]).read_answer()
    assert refusal["Content-Type"] == "application/problem+json"
    assert "host" in json.loads(refusal.body)["detail"].lower()


def test_requests_ahead_of_a_malformed_one_are_answered_first(live):
    connection = live.connect().send(request() * 2 + MALFORMED["no colon"])
    assert [connection.read_answer().status for _ in range(3)] == [200, 200, 400]


@pytest.mark.parametrize("body", [b"zz\r\n", b"1\r\nab\r\n0\r\n\r\n", b"1\na\r\n0\r\n\r\n",
                                  b"10000000000000001\r\na\r\n0\r\n\r\n"])
def test_a_broken_chunk_gets_400(live, body):
    connection = live.connect().send(request("/", CHUNKED, method="POST") + body + request("/in"))
    assert connection.read_answer().status == 400 and connection.ends()
    assert live.connect().ask("/good").body == b"/good"
    assert "/in" not in [seen.target for seen in live.main.requests]


@pytest.mark.parametrize("fields", [["Cookie: " + "x" * 66_000], ["Cookie: " + "x" * 1_000_000],
                                    [f"X-{n}: 1" for n in range(1000)]],
                         ids=["just over", "far over", "too many fields"])
def test_an_oversize_head_gets_431(live, fields):
    assert live.connect().ask("/", *fields).status == 431 and not live.main.requests


def test_the_head_limit_is_exact(lab):
    lab.start(limits(head_bytes="4KiB"))
    fitting = "/" + "x" * (4096 - len(request("/")))
    assert [lab.connect().ask(target).status for target in (fitting, fitting + "x")] == [200, 431]


def test_the_head_limit_is_for_requests_alone(lab):
    lab.start(limits(head_bytes="1KB"))
    lab.main.replies("/big", answer("X-Big: " + "x" * 5000))
    assert lab.connect().ask("/big").status == 200


def test_connect_opens_no_tunnel(live):
    refusal = live.connect().ask(live.server_endpoint("main"), method="CONNECT")
    assert refusal.status >= 400 and not live.main.requests


def test_a_request_cut_short_is_not_completed_for_the_server(live):
    connection = live.connect().send(request("/", "Content-Length: 100", method="POST") + b"half")
    live.main.wait_for_requests(1)
    connection.half_close()
    assert connection.ends() or connection.read_answer().status == 400
    assert live.connect().ask("/next").body == b"/next" and live.main.requests[0].body == b""


def test_mutated_requests_leave_the_gateway_serving(make_lab):
    lab, dice = make_lab(nginx=True).start(), random.Random(1)
    for _ in range(300):
        raw = bytearray(request("/a?b=c", CHUNKED, "Connection: a", method="POST") +
                        b"3;x\r\nabc\r\n0\r\nX-T: 1\r\n\r\n")
        for _ in range(dice.randint(1, 3)):
            raw[dice.randrange(len(raw))] = dice.choice(b"\0\r\n\t :;,%/09af\xff")
        connection = lab.connect().send(raw)
        connection.half_close()
        with contextlib.suppress(ConnectionResetError):
            connection.read_to_end()
    assert lab.connect().ask().status == 200
