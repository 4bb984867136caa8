"""A TLS client whose records a test can see, cut and damage."""
import contextlib
import ssl

from lab.messages import HOST_NAME
from lab.tls import TLS_PORT, trusting


def client_hello(name=HOST_NAME):
    outgoing = ssl.MemoryBIO()
    with contextlib.suppress(ssl.SSLWantReadError):
        trusting().wrap_bio(ssl.MemoryBIO(), outgoing, server_hostname=name).do_handshake()
    return outgoing.read()


class ByHand:
    """Shakes hands at once. It sends `piece` bytes at a time."""

    def __init__(self, lab, context, piece=65536):
        self.plain = lab.connect(port=TLS_PORT)
        self._piece = piece
        self._incoming, self._outgoing = ssl.MemoryBIO(), ssl.MemoryBIO()
        self._tls = context.wrap_bio(self._incoming, self._outgoing, server_hostname=HOST_NAME)
        self._persist(self._tls.do_handshake)
        self.send(self._outgoing.read())

    def _persist(self, action):
        while True:
            with contextlib.suppress(ssl.SSLWantReadError):
                return action()
            self.send(self._outgoing.read())
            data = self.plain.read_some()
            self._incoming.write(data) if data else self._incoming.write_eof()

    def send(self, raw):
        for start in range(0, len(raw), self._piece):
            self.plain.send(raw[start:start + self._piece])

    def seal(self, data):
        self._tls.write(data)
        return self._outgoing.read()

    def close_notify(self):
        with contextlib.suppress(ssl.SSLWantReadError):
            self._tls.unwrap()
        return self._outgoing.read()

    def fatal_alert(self):
        """Provoked by a record that cannot be decrypted."""
        self._incoming.write(b"\x17\x03\x03\x00\x20" + bytes(32))
        with contextlib.suppress(ssl.SSLError):
            self._tls.read()
        return self._outgoing.read()

    def read_to_close_notify(self):
        whole = b""
        with contextlib.suppress(ssl.SSLZeroReturnError):
            while data := self._persist(self._tls.read):
                whole += data
        return whole
