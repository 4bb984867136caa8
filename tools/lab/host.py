"""A host is a network namespace.

It has no name, only a descriptor, and its programs die with this process. So the kernel clears
the lab away even after SIGKILL, and two labs never meet.
"""
import contextlib
import ctypes
import itertools
import os
import re
import socket
import subprocess
from pathlib import Path
from typing import Iterator

CLONE_NEWNET = 0x40000000
OWN_NAMESPACE = "/proc/thread-self/ns/net"

_libc = ctypes.CDLL(None, use_errno=True)

# The kernel may take a second to notice the carrier on a veth whose two ends share an index.
_device_indexes = itertools.count(100)


def _check(result: int) -> None:
    if result != 0:
        raise OSError(ctypes.get_errno(), os.strerror(ctypes.get_errno()))


@contextlib.contextmanager
def _returning_home() -> Iterator[None]:
    with open(OWN_NAMESPACE, "rb") as home:
        try:
            yield
        finally:
            _check(_libc.setns(home.fileno(), CLONE_NEWNET))


def _end(process: "subprocess.Popen[bytes]") -> None:
    process.kill()
    process.wait()


class Host(contextlib.ExitStack):
    """Closing a host ends the programs and closes the sockets that were made in it."""

    def __init__(self) -> None:
        super().__init__()
        with _returning_home():
            _check(_libc.unshare(CLONE_NEWNET))
            self._namespace = self.enter_context(open(OWN_NAMESPACE, "rb"))
        self.sysctl("ipv6/conf/default/accept_dad", 0)
        self.ip("link set lo up")

    @property
    def path(self) -> str:
        return f"/proc/{os.getpid()}/fd/{self._namespace.fileno()}"

    @contextlib.contextmanager
    def _inside(self) -> Iterator[None]:
        with _returning_home():
            _check(_libc.setns(self._namespace.fileno(), CLONE_NEWNET))
            yield

    def run(self, *command: str, stdin: str = "", check: bool = True,
            seconds: float = 60) -> "subprocess.CompletedProcess[str]":
        with self._inside():
            done = subprocess.run(command, input=stdin, capture_output=True, text=True,
                                  timeout=seconds)
        if check and done.returncode != 0:
            raise RuntimeError(f"{' '.join(command)} exited with {done.returncode}: "
                               f"{done.stderr or done.stdout}")
        return done

    def spawn(self, *command: str, log: Path) -> "subprocess.Popen[bytes]":
        """Starts a program that lives no longer than the host, or than the calling thread."""
        with open(log, "wb") as output, self._inside():
            process = subprocess.Popen(["setpriv", "--pdeathsig", "KILL", *command],
                                       stdin=subprocess.DEVNULL, stdout=output, stderr=output,
                                       start_new_session=True)
        self.callback(_end, process)
        return process

    def open_socket(self, family: int, kind: int = socket.SOCK_STREAM,
                    protocol: int = 0) -> socket.socket:
        with self._inside():
            return self.enter_context(socket.socket(family, kind, protocol))

    def ip(self, *commands: str) -> None:
        self.run("ip", "-batch", "-", stdin="\n".join(commands))

    def add_addresses(self, device: str, *addresses: str) -> None:
        self.ip(*(f"address add {address} dev {device}" + (" nodad" if ":" in address else "")
                  for address in addresses))

    def sysctl(self, name: str, value: int) -> None:
        """`name` is a path under /proc/sys/net."""
        with self._inside():
            Path("/proc/sys/net", name).write_text(str(value))

    def counter(self, name: str) -> int:
        """One of the kernel's protocol counters, as nstat names it."""
        return int(self.run("nstat", "-asz", name).stdout.split()[-2])

    def drop(self, hook: str, match: str) -> None:
        """Silently drops what an nftables expression matches, on "input" or "output"."""
        self.run("nft", "-f", "-", stdin=f"""
            table inet lab {{
                chain {hook} {{
                    type filter hook {hook} priority 0
                    {match} counter drop
                }}
            }}""")

    def dropped(self) -> int:
        """How many packets drop() has taken."""
        rules = self.run("nft", "list", "table", "inet", "lab").stdout
        return sum(map(int, re.findall(r"counter packets (\d+)", rules)))

    def set_offloads(self, device: str, enabled: bool) -> None:
        """With offloads, a veth hands over unfinished checksums and segments of up to 64 KB."""
        state = "on" if enabled else "off"
        self.run("ethtool", "-K", device, "tx", state, "tso", state, "gso", state, "gro", state)


def cable(left: Host, left_device: str, right: Host, right_device: str) -> None:
    """Joins two hosts by a veth that carries frames as a real wire would."""
    left.ip(f"link add name {left_device} index {next(_device_indexes)} type veth "
            f"peer name {right_device} index {next(_device_indexes)} netns {right.path}")
    for host, device in ((left, left_device), (right, right_device)):
        host.set_offloads(device, False)
        host.ip(f"link set {device} up")
