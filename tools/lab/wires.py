"""A VLAN switch and a bad wire, in user space, so that the kernel needs no 8021q and no netem."""
import collections
import contextlib
import random
import select
import socket
import struct
import threading
from dataclasses import dataclass

from .host import Host

ETH_P_ALL = 3
ETH_P_8021Q = 0x8100
SOL_PACKET = 263
PACKET_AUXDATA = 8
PACKET_IGNORE_OUTGOING = 23
SO_RCVBUFFORCE = 33
AUXDATA_VLAN = struct.Struct("16xH2x")  # tp_vlan_tci in struct tpacket_auxdata
MAC_PAIR_BYTES = 12


class Port:
    """Raw frames on one device."""

    def __init__(self, host: Host, device: str) -> None:
        self._socket = host.open_socket(socket.AF_PACKET, socket.SOCK_RAW)
        self._socket.setsockopt(SOL_PACKET, PACKET_AUXDATA, 1)
        self._socket.setsockopt(SOL_PACKET, PACKET_IGNORE_OUTGOING, 1)
        for option in (socket.SO_RCVBUF, SO_RCVBUFFORCE):
            with contextlib.suppress(PermissionError):
                self._socket.setsockopt(socket.SOL_SOCKET, option, 8 << 20)
        self._socket.bind((device, ETH_P_ALL))

    def fileno(self) -> int:
        return self._socket.fileno()

    def receive(self) -> tuple[bytes, int]:
        """A frame without its tag, and its VLAN or 0."""
        frame, ancillary, _, _ = self._socket.recvmsg(65536, socket.CMSG_SPACE(AUXDATA_VLAN.size))
        return frame, AUXDATA_VLAN.unpack(ancillary[0][2])[0] & 0xFFF

    def send(self, frame: bytes, vlan: int = 0) -> None:
        tag = struct.pack("!HH", ETH_P_8021Q, vlan) if vlan else b""
        self._socket.send(frame[:MAC_PAIR_BYTES] + tag + frame[MAC_PAIR_BYTES:])


class Relay:
    """A thread that moves frames between ports until the host that holds them closes."""

    def __init__(self, host: Host, ports: list[Port]) -> None:
        self._ports = ports
        self._running = True
        self._thread = threading.Thread(target=self._pump, daemon=True)
        self._thread.start()
        host.callback(self._stop)

    def _stop(self) -> None:
        self._running = False
        self._thread.join()

    def _pump(self) -> None:
        while self._running:
            ready, _, _ = select.select(self._ports, [], [], 0.005)
            # A device that is down or full loses the frame, as it would on any switch.
            with contextlib.suppress(OSError):
                for port in ready:
                    self._forward(port, *port.receive())
                if not ready:
                    self._idle()

    def _forward(self, source: Port, frame: bytes, vlan: int) -> None:
        raise NotImplementedError

    def _idle(self) -> None:
        pass


class Switch(Relay):
    """One tagged trunk, and an untagged port for each VLAN."""

    def __init__(self, host: Host, trunk: str, access: dict[int, str]) -> None:
        self.frames_from_trunk: collections.Counter[int] = collections.Counter()
        self._trunk = Port(host, trunk)
        self._access = {vlan: Port(host, device) for vlan, device in access.items()}
        self._vlans = {port: vlan for vlan, port in self._access.items()}
        super().__init__(host, [self._trunk, *self._vlans])

    def _forward(self, source: Port, frame: bytes, vlan: int) -> None:
        if source is not self._trunk:
            self._trunk.send(frame, self._vlans[source])
        elif vlan in self._access:
            self.frames_from_trunk[vlan] += 1
            self._access[vlan].send(frame)


@dataclass(frozen=True)
class Damage:
    """The share of frames that meets each fate, in each direction."""

    lost: float = 0
    reordered: float = 0
    duplicated: float = 0


class BadWire(Relay):
    def __init__(self, host: Host, left: str, right: str, damage: Damage) -> None:
        self.fates: collections.Counter[str] = collections.Counter()
        self._shares = {**vars(damage), "intact": 1 - sum(vars(damage).values())}
        self._random = random.Random(1)
        ends = [Port(host, left), Port(host, right)]
        self._far_end = dict(zip(ends, reversed(ends)))
        self._overtaken: dict[Port, list[bytes]] = {end: [] for end in ends}
        super().__init__(host, ends)

    def _forward(self, source: Port, frame: bytes, vlan: int) -> None:
        sink = self._far_end[source]
        fate, = self._random.choices(list(self._shares), list(self._shares.values()))
        self.fates[fate] += 1
        if fate == "reordered":
            self._overtaken[sink].append(frame)
        elif fate != "lost":
            sink.send(frame)
            if fate == "duplicated":
                sink.send(frame)
            self._release(sink)

    def _idle(self) -> None:
        for sink in self._overtaken:
            self._release(sink)

    def _release(self, sink: Port) -> None:
        while self._overtaken[sink]:
            sink.send(self._overtaken[sink].pop())
