"""Whatever Spillway forwards, h11 as the server must split at the same places, with the same
bodies. A difference would let a request past the policy, hidden in another's body."""
import contextlib
import random
import re

import h11
import pytest

from lab.messages import answer, request
from lab.servers import ScriptedServer

PIPELINES = 300

SMUGGLED = request("/smuggled")
BODIES = [b"a", b"\r\n", b"0\r\n\r\n", SMUGGLED, b"\r\n0\r\n\r\n" + SMUGGLED, bytes(range(256)) * 8]
HARMLESS_FIELDS = [b"X-A: 1", b"X-A:", b"X-A: \xff\t:", b"Connection: keep-alive", b"TE: chunked",
                   b"Content_Length: 3", b"X: Transfer-Encoding: chunked", b"Expect: 100-continue"]
LENGTHS = [b"Content-Length: %d", b"content-length:\t%d "]
CODINGS = [b"Transfer-Encoding: chunked", b"TRANSFER-ENCODING:Chunked"]

# In place of a request's framing, or beside it. Some are legal.
ODD_FRAMINGS = [
    b"Content-Length: %d", b"Content-Length: 0%d", b"Content-Length: +%d", b"Content-Length: 0x%x",
    b"Content-Length : %d", b"Content-Length:\r\n %d", b" Content-Length: %d",
    b"Content-Length: %d, 1", b"Content-Length: %d.0", b"Content-Length: \x0b%d",
    b"X: 1\nContent-Length: %d", b"X: 1\rContent-Length: %d", b"Content-Length: 0",
    b"Content-Length: 18446744073709551617", b"Content-Length:", b"Transfer-Encoding:",
    b"Transfer-Encoding: chunked", b"Transfer-Encoding: identity", b"Transfer-Encoding : chunked",
    b"Transfer-Encoding: xchunked", b'Transfer-Encoding: "chunked"', b"Transfer-Encoding: chunked,",
    b"Transfer-Encoding: ,chunked", b"Transfer-Encoding: chunked, chunked",
    b"Transfer-Encoding: gzip, chunked", b"Transfer-Encoding: chunked, identity",
    b"Transfer-Encoding: chunked;a=1", b"Transfer-Encoding: chunked\x0c",
    b"Connection: Content-Length", b"Connection: Transfer-Encoding", b"Connection: Host",
]
SIZE_LINES = [b"%x\r\n", b"%X\r\n", b"000%x\r\n", b"%x;a\r\n", b'%x;a="0;\\""\r\n']
ODD_SIZE_LINES = [b"%x\n", b"%x\r", b"%x \r\n", b" %x\r\n", b"0x%x\r\n", b"+%x\r\n", b"%x;a\nb\r\n",
                  b'%x;a="\r\n"\r\n', b"%x ;a\r\n", b"1%016x\r\n", b"%032x\r\n", b"%x\r\r\n"]
ODD_TRAILERS = [b"Content-Length: 5\r\n", b"X-T: 1\n", b"\n", b" X-T: 1\r\n", SMUGGLED[:-2]]

# Where h11 is stricter than RFC 9112, it splits nothing, and the client gets 502. These are its
# words for a space before a chunk's extension, and for a second transfer coding.
LEGAL_BUT_REFUSED = r"chunk header: bytearray\(b'[0-9A-Fa-f]+ +;|Only Transfer-Encoding: chunked is"


class Author:
    """Writes a request, in which each choice is an odd one with a chance of `oddness`."""

    def __init__(self, dice, oddness):
        self.dice, self.oddness = dice, oddness

    def is_odd(self):
        return self.dice.random() < self.oddness

    def pick(self, usual, odd):
        return self.dice.choice(odd if self.is_odd() else usual)

    def chunks(self, body):
        cut = self.dice.randint(1, len(body))
        raw = b"".join(self.pick(SIZE_LINES, ODD_SIZE_LINES) % len(piece) + piece
                       + self.pick([b"\r\n"], [b"\n", b"", b"xx", b"\r\n\r\n"])
                       for piece in (body[:cut], body[cut:]) if piece)
        return (raw + self.pick(SIZE_LINES, ODD_SIZE_LINES) % 0
                + self.pick([b"", b"X-T: 1\r\n"], ODD_TRAILERS) + b"\r\n")

    def framed(self, body):
        """The fields that frame a body, and its bytes."""
        if not body:
            fields, raw = self.dice.choice([[], [b"Content-Length: 0"]]), b""
        elif self.dice.random() < 0.5:
            fields, raw = [self.dice.choice(LENGTHS)], body
        else:
            fields, raw = [self.dice.choice(CODINGS)], self.chunks(body)
        if self.is_odd() or self.is_odd():
            fields = self.dice.choice([[], fields]) + [self.dice.choice(ODD_FRAMINGS)]
        return [field % len(raw) if b"%" in field else field for field in fields], raw

    def request(self, target):
        method = self.dice.choice([b"GET", b"POST", b"PUT", b"DELETE", b"OPTIONS"])
        body = self.dice.choice([b"", *BODIES])
        fields, raw = self.framed(body)
        fields += [b"Host: shop.example", *self.dice.sample(HARMLESS_FIELDS, 2)]
        self.dice.shuffle(fields)
        version = self.pick([b"HTTP/1.1"], [b"HTTP/1.0", b"HTTP/1.2", b"HTTP/1.1 "])
        raw = b"\r\n".join([b" ".join([method, target, version]), *fields, b"", raw])
        if self.is_odd():
            at = self.dice.randrange(min(len(raw), 200))
            stray = self.dice.choice([b"", b"\r", b"\n", b"\r\n", b" ", b"\0", b"0", b":"])
            raw = raw[:at] + stray + raw[at + self.dice.randint(0, 1):]
        return raw, (method, target, body)


def read_request(raw, receive):
    """h11's reading of one request from `raw` and then `receive()`: its head, its body, and what
    came after it. Each gets a new parser, which so takes no notice of "Connection: close"."""
    parser, head, body = h11.Connection(h11.SERVER), None, b""
    if raw:
        parser.receive_data(raw)
    while not isinstance(event := parser.next_event(), h11.EndOfMessage):
        if event is h11.NEED_DATA:
            if not (more := receive()):
                raise EOFError
            parser.receive_data(more)
        elif isinstance(event, h11.Request):
            head = event
        else:
            body += event.data
    return head, body, parser.trailing_data[0]


def split(raw):
    """The requests that h11 finds, up to the first that it refuses."""
    found = []
    with contextlib.suppress(h11.RemoteProtocolError, EOFError):
        while True:
            # RFC 9112 section 2.2 lets empty lines come first, and h11 does not.
            head, body, raw = read_request(raw.lstrip(b"\r\n"), lambda: b"")
            found.append((head.method, head.target, body))
    return found


class H11Server(ScriptedServer):
    def __init__(self, host):
        self.faults = []
        super().__init__(host, "main")

    def _converse(self, stream):
        rest = b""
        with stream, contextlib.suppress(OSError, EOFError):
            try:
                while True:
                    head, body, rest = read_request(rest, lambda: stream.recv(65536))
                    if b"x-forwarded-for" not in dict(head.headers):
                        self.faults.append(f"Spillway did not see {head}")
                    self.requests.append((head.method, head.target, body))
                    stream.sendall(answer())
            except h11.RemoteProtocolError as error:
                if not re.search(LEGAL_BUT_REFUSED, str(error)):
                    self.faults.append(f"h11 refuses what was forwarded: {error}")


def read_statuses(connection):
    statuses = []
    while not connection.ends():
        statuses.append(connection.read_answer().status)
    return [status for status in statuses if status != 100]


@pytest.mark.parametrize("oddness", [0, 0.05])
def test_h11_splits_what_is_forwarded_where_spillway_does(lab, oddness):
    lab.main.stop()
    server = H11Server(lab.hosts["main"])
    lab.start()
    author, cut_short = Author(random.Random(1), oddness), 0
    for number in range(PIPELINES if oddness else PIPELINES // 3):
        raws, meant = zip(*(author.request(b"/%d/%d" % (number, n)) for n in range(3)))
        raw, before = b"".join(raws), len(server.requests)
        connection, cut = lab.connect(), author.dice.randrange(len(raw))
        connection.send(raw[:cut]).send(raw[cut:]).half_close()
        statuses = read_statuses(connection)
        connection.close()
        seen = server.requests[before:]
        comparable = statuses.index(502) if 502 in statuses else len(seen)

        assert not server.faults, raw
        assert len(seen) == statuses.count(200), raw
        assert seen[:comparable] == split(raw)[:comparable], raw
        assert oddness or seen == list(meant), raw
        cut_short += len(seen) < len(meant)
    assert not oddness or PIPELINES * 0.2 < cut_short < PIPELINES * 0.9
