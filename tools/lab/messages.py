"""HTTP/1.x by hand, since a library would refuse to send what the tests must, and hide the rest."""
import contextlib
import random
import socket
import struct
from dataclasses import dataclass, field

HOST_NAME = "shop.example"


def noise(size: int) -> bytes:
    """The same bytes for the same size, with no period that could hide a misplaced segment."""
    return random.Random(size).randbytes(size)


def _head(*lines: str) -> bytes:
    return "".join(line + "\r\n" for line in (*lines, "")).encode("latin-1")


def request(target: str = "/", *fields: str, method: str = "GET", host: str = HOST_NAME,
            body: bytes = b"") -> bytes:
    length = [f"Content-Length: {len(body)}"] if body else []
    return _head(f"{method} {target} HTTP/1.1", f"Host: {host}", *fields, *length) + body


def answer(*fields: str, status: int = 200, body: bytes | None = b"") -> bytes:
    """With a body of None, the framing is the caller's business."""
    length = [] if body is None else [f"Content-Length: {len(body)}"]
    return _head(f"HTTP/1.1 {status} Scripted", *fields, *length) + (body or b"")


def chunked(body: bytes, size: int = 1000, trailer: str = "") -> bytes:
    pieces = (body[start:start + size] for start in range(0, len(body), size))
    chunks = b"".join(b"%x\r\n%b\r\n" % (len(piece), piece) for piece in pieces)
    return chunks + (_head("0", trailer) if trailer else _head("0"))


Fields = list[tuple[str, str]]


@dataclass
class Message:
    start_line: str
    fields: Fields  # names in lower case
    body: bytes = field(default=b"", repr=False)
    trailers: Fields = field(default_factory=list)

    def __getitem__(self, name: str) -> str:
        """All lines of a field as one list, which is empty if there are none."""
        return ", ".join(value for key, value in self.fields if key == name.lower())

    @property
    def is_answer(self) -> bool:
        return self.start_line.startswith("HTTP/")

    @property
    def status(self) -> int:
        return int(self.start_line.split()[1])

    @property
    def method(self) -> str:
        return self.start_line.split()[0]

    @property
    def target(self) -> str:
        return self.start_line.split()[1]


class Connection:
    """Either end of a TCP connection. A message that is cut short raises ConnectionError."""

    def __init__(self, stream: socket.socket) -> None:
        stream.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self.socket = stream
        self._reader = stream.makefile("rb")

    def close(self) -> None:
        self._reader.close()
        self.socket.close()

    def reset(self) -> None:
        self.socket.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))
        self.close()

    def half_close(self) -> None:
        self.socket.shutdown(socket.SHUT_WR)

    def send(self, data: bytes) -> "Connection":
        self.socket.sendall(data)
        return self

    def read(self, size: int) -> bytes:
        data = self._reader.read(size)
        if len(data) < size:
            raise ConnectionError(f"closed after {len(data)} of {size} bytes")
        return data

    def read_some(self) -> bytes:
        """Empty once the peer has closed."""
        return self._reader.read1()

    def read_to_end(self) -> bytes:
        return self._reader.read()

    def ends(self) -> bool:
        """Waits for the peer's next move: true for a FIN or a reset, false for more bytes."""
        with contextlib.suppress(ConnectionResetError):
            return not self._reader.peek(1)
        return True

    def _read_line(self) -> str:
        line = self._reader.readline()
        if not line.endswith(b"\r\n"):
            raise ConnectionError(f"expected a line, and got {line[:80]!r}")
        return line[:-2].decode("latin-1")

    def _read_fields(self) -> Fields:
        pairs = (line.partition(":") for line in iter(self._read_line, ""))
        return [(name.lower(), value.strip()) for name, _, value in pairs]

    def read_head(self) -> Message:
        return Message(self._read_line(), self._read_fields())

    def read_body(self, message: Message) -> Message:
        if message["Transfer-Encoding"].lower().endswith("chunked"):
            chunks = []
            while size := int(self._read_line().partition(";")[0], 16):
                chunks.append(self.read(size))
                if self._read_line():
                    raise ConnectionError("a chunk is longer than it said")
            message.body = b"".join(chunks)
            message.trailers = self._read_fields()
        elif message["Content-Length"]:
            message.body = self.read(int(message["Content-Length"]))
        elif message.is_answer:
            message.body = self.read_to_end()
        return message

    def read_answer(self) -> Message:
        """The next answer, interim or final. For the answer to HEAD, use read_head()."""
        head = self.read_head()
        return head if head.status < 200 or head.status in (204, 304) else self.read_body(head)

    def ask(self, target: str = "/", *fields: str, method: str = "GET", host: str = HOST_NAME,
            body: bytes = b"") -> Message:
        self.send(request(target, *fields, method=method, host=host, body=body))
        return self.read_answer()
