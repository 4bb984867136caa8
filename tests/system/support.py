"""Pieces of config for Lab.start(), and the questions that many tests ask."""
import contextlib
import socket
import time

from lab.messages import noise
from lab.network import CORES
from lab.waiting import wait_for

SMALL_WINDOW = [(socket.SOL_SOCKET, socket.SO_RCVBUF, 4096)]
WITHOUT_RIGHTS = ["setpriv", "--inh-caps=-all", "--bounding-set=-all"]


def limits(**settings):
    return {"limits": settings}


def clients(**settings):
    return {"clients": settings}


def service(name="shop", **settings):
    return {"services": {name: settings}}


def pool(name="main", **settings):
    return service(pools={name: settings})


def workers(count):
    return {"cores": {"workers": [CORES[-1]] * count}}


def rule(when, then="quarantine", window="1m", **more):
    return {"clients": {"profiles": ["standard"]},
            "profiles": {"standard": {"window": window,
                                      "rules": [{"when": when, "then": then, **more}]}}}


def sessions(**settings):
    return {"state": "state", **service(sessions=settings)}


def token_for(lab, user="alice", *options):
    return lab.gateway.command("session", "issue", user, "--service", "shop", *options).strip()


def letter(answer):
    """m for main, q for quarantine, r for a 429."""
    return "r" if answer.status == 429 else answer["Served-By"][0]


def lanes(connection, count, *fields, target="/"):
    return "".join(letter(connection.ask(target, *fields)) for _ in range(count))


def echoes(connection, size):
    """True if `size` bytes reach the server and come back unharmed."""
    return connection.ask(method="POST", body=noise(size)).body == noise(size)


def counted(lab, group, name):
    """Waits until a counter in `status` is above zero, and returns it."""
    return wait_for(f"{group}.{name} to count", lambda: lab.gateway.status()[group].get(name))


def send_until_blocked(stream, most):
    """Returns how many bytes a socket took before it stayed full for half a second."""
    sent, before = 0, stream.gettimeout()
    stream.settimeout(0.5)
    with contextlib.suppress(TimeoutError):
        while sent < most:
            sent += stream.send(bytes(min(65536, most - sent)))
    stream.settimeout(before)
    return sent


@contextlib.contextmanager
def lasting(at_least):
    """A timeout must not come early. How late it is depends on the machine's load."""
    began = time.monotonic()
    yield
    assert time.monotonic() - began >= at_least * 0.9
