"""Certificates from the openssl command, and TLS connections from Python's ssl."""
import ssl
import subprocess
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from .messages import HOST_NAME, Connection
from .network import LISTEN, Lab, Settings, endpoint

TLS_PORT = 443
ELLIPTIC = ("ec", "-pkeyopt", "ec_paramgen_curve:P-256")


@dataclass(frozen=True)
class Identity:
    certificate: Path
    key: Path

    @property
    def settings(self) -> Settings:
        return {"certificate": str(self.certificate), "key": str(self.key)}


def openssl(*words: object, stdin: bytes = b"") -> bytes:
    return subprocess.run(["openssl", *map(str, words)], input=stdin, capture_output=True,
                          check=True).stdout


def issue(directory: Path, name: str, by: Identity | None = None, subject: str = "",
          kind: tuple[str, ...] = ELLIPTIC, days: int = 2) -> Identity:
    """For the host `name`, and able to sign others. It signs itself unless `by` does."""
    made = Identity(directory / f"{name}.pem", directory / f"{name}.key")
    kind_of_name = "IP" if name.replace(".", "").isdigit() else "DNS"
    asked = openssl("req", "-new", "-newkey", *kind, "-nodes", "-keyout", made.key, "-utf8",
                    "-subj", subject or f"/CN={name}",
                    "-addext", f"subjectAltName={kind_of_name}:{name}",
                    "-addext", "basicConstraints=critical,CA:true")
    signer = ["-CA", by.certificate, "-CAkey", by.key] if by else ["-key", made.key]
    openssl("x509", "-req", *signer, "-copy_extensions", "copy", "-days", days,
            "-out", made.certificate, stdin=asked)
    return made


def terminating(identity: Identity, **more: object) -> Settings:
    """The lab's service, moved to TLS. Port 80 stays open beside it."""
    return {"services": {"shop": {
        "listen": [endpoint(address, TLS_PORT) for address in LISTEN.values()],
        "listen_plain": [endpoint(LISTEN[4])],
        "tls": {**identity.settings, **more},
    }}}


def trusting(*authorities: Identity, showing: Identity | None = None,
             version: ssl.TLSVersion = ssl.TLSVersion.TLSv1_3) -> ssl.SSLContext:
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    context.maximum_version = version
    context.options &= ~ssl.OP_IGNORE_UNEXPECTED_EOF
    for authority in authorities:
        context.load_verify_locations(authority.certificate)
    if showing:
        context.load_cert_chain(showing.certificate, showing.key)
    return context


def connect_securely(lab: Lab, context: ssl.SSLContext, name: str | None = HOST_NAME,
                     session: ssl.SSLSession | None = None, preface: bytes = b"",
                     **how: Any) -> Connection:
    """`how` is for Lab.connect(). An end without a close_notify raises ssl.SSLError."""
    lab.connect(port=TLS_PORT, **how).send(preface)
    plain = lab.connections.pop()
    stream = context.wrap_socket(plain.socket, server_hostname=name, session=session,
                                 suppress_ragged_eofs=False)
    lab.connections.append(Connection(stream))
    return lab.connections[-1]
