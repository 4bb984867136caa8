"""The lab's layout.

    clients ---- outside0 [gateway] main0 ---------- main servers
                                    quarantine0 ---- quarantine servers

Link N is 198.18.N.0/24 and 2001:db8:N::/64. The gateway is host 1 on it. In a routed lab a router
is host 254, and the far end moves behind it, to 198.19.N.0/24 and 2001:db8:10N::/64.
"""
import contextlib
import json
import os
import signal
import socket
import tempfile
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Iterable, Sequence

from .gateway import Gateway
from .host import Host, cable
from .messages import Connection
from .servers import SERVER_PORT, ScriptedServer, start_nginx
from .wires import BadWire, Damage, Switch

Settings = dict[str, Any]

LINKS = ("outside", "main", "quarantine")
POOLS = LINKS[1:]
VLANS = {"main": 10, "quarantine": 20}
FAMILIES = (4, 6)
GATEWAY, SERVER, ROUTER = 1, 2, 254
CLIENTS = range(10, 30)
CORES = sorted(os.sched_getaffinity(0))


@dataclass(frozen=True)
class Subnet:
    number: int
    is_behind_router: bool = False

    def address(self, host: int, family: int = 4) -> str:
        if family == 4:
            return f"198.{19 if self.is_behind_router else 18}.{self.number}.{host}"
        group = self.number + (100 if self.is_behind_router else 0)
        return socket.inet_ntop(socket.AF_INET6,
                                socket.inet_pton(socket.AF_INET6, f"2001:db8:{group}::{host}"))

    def prefix(self, host: int, family: int) -> str:
        return self.address(host, family) + ("/24" if family == 4 else "/64")

    def prefixes(self, *hosts: int) -> list[str]:
        return [self.prefix(host, family) for host in hosts for family in FAMILIES]


NEAR = {link: Subnet(number) for number, link in enumerate(LINKS)}
LISTEN = {family: NEAR["outside"].address(GATEWAY, family) for family in FAMILIES}


def endpoint(address: str, port: int = 80) -> str:
    return f"[{address}]:{port}" if ":" in address else f"{address}:{port}"


def overlay(base: Settings, changes: Settings) -> Settings:
    """Maps merge, and None takes a key away."""
    result = dict(base)
    for key, value in changes.items():
        if isinstance(value, dict) and isinstance(base.get(key), dict):
            value = overlay(base[key], value)
        result[key] = value
    return {key: value for key, value in result.items() if value is not None}


class Lab(contextlib.ExitStack):
    """Use it in a `with`. SIGTERM and SIGHUP unwind it, as SIGINT does.

    routed: a router stands on every link.
    trunk:  both pools share the tagged port trunk0, through a switch.
    damage: what a bad wire does to frames, for each link that has one.
    """

    def __init__(self, routed: bool = False, trunk: bool = False,
                 damage: dict[str, Damage] | None = None) -> None:
        super().__init__()
        self._routed = routed
        self._trunk = trunk
        self._damage = damage or {}
        self.subnets = {link: Subnet(NEAR[link].number, routed) for link in LINKS}
        self.hosts: dict[str, Host] = {}  # the far end of each link
        self.routers: dict[str, Host] = {}
        self.bad_wires: dict[str, BadWire] = {}
        self.connections: list[Connection] = []
        self.usual: Settings = {}  # laid over every config, before its own changes

    def __enter__(self) -> "Lab":
        try:
            for number in (signal.SIGTERM, signal.SIGHUP):
                previous = signal.signal(number, signal.default_int_handler)
                self.callback(signal.signal, number, previous)
            self.directory = Path(self.enter_context(tempfile.TemporaryDirectory(prefix="lab-")))
            self._build()
            self.callback(self.close_connections)
        except BaseException:
            self.close()
            raise
        return self

    def _new_host(self) -> Host:
        return self.enter_context(Host())

    def _build(self) -> None:
        self.gateway_host = self._new_host()
        switch_host = self._new_host() if self._trunk else None
        for link in LINKS:
            near_end = switch_host if switch_host and link in VLANS else self.gateway_host
            self._build_link(link, near_end, link + "0")
        if switch_host:
            cable(self.gateway_host, "trunk0", switch_host, "trunk0")
            self.switch = Switch(switch_host, "trunk0", {VLANS[pool]: pool + "0" for pool in POOLS})
        self.clients = self.hosts["outside"]

    def _build_link(self, link: str, near_end: Host, device: str) -> None:
        if link in self._damage:
            wire = self._new_host()
            cable(near_end, device, wire, "near")
            near_end, device = wire, "far"
        if self._routed:
            router = self.routers[link] = self._new_host()
            router.sysctl("ipv4/ip_forward", 1)
            router.sysctl("ipv6/conf/all/forwarding", 1)
            cable(near_end, device, router, "near")
            near_end, device = router, "far"

        host = self.hosts[link] = self._new_host()
        subnet = self.subnets[link]
        cable(near_end, device, host, "eth0")
        host.add_addresses("eth0", *subnet.prefixes(*(CLIENTS if link == "outside" else [SERVER])))

        if self._routed:
            router.add_addresses("near", *NEAR[link].prefixes(ROUTER))
            router.add_addresses("far", *subnet.prefixes(ROUTER))
            host.ip(*(f"route add default via {subnet.address(ROUTER, f)}" for f in FAMILIES))
        if link in self._damage:
            self.bad_wires[link] = BadWire(wire, "near", "far", self._damage[link])

    def client_address(self, client: int = CLIENTS[0], family: int = 4) -> str:
        return self.subnets["outside"].address(client, family)

    def server_endpoint(self, pool: str, family: int = 4, port: int = SERVER_PORT) -> str:
        return endpoint(self.subnets[pool].address(SERVER, family), port)

    def start_scripted_servers(self) -> None:
        self.main, self.quarantine = (ScriptedServer(self.hosts[pool], pool) for pool in POOLS)

    def start_nginx_servers(self) -> list[int]:
        return [start_nginx(self.hosts[pool], pool, self.directory / pool) for pool in POOLS]

    def _link_settings(self, link: str) -> Settings:
        settings: Settings = {"device": link + "0", "addresses": NEAR[link].prefixes(GATEWAY)}
        if self._trunk and link in VLANS:
            settings.update(device="trunk0", vlan=VLANS[link])
        if self._routed:
            settings["routes"] = {
                self.subnets[link].prefix(0, family): NEAR[link].address(ROUTER, family)
                for family in FAMILIES}
        return settings

    @property
    def control_socket(self) -> Path:
        return self.directory / "control.sock"

    def write_config(self, *changes: Settings, name: str = "gateway") -> Path:
        """A config that fits this lab and limits nobody, with `changes` laid over it."""
        settings: Settings = {
            "cores": {"control": CORES[0], "workers": [CORES[-1]]},
            "control": {"socket": str(self.control_socket)},
            "links": {link: self._link_settings(link) for link in LINKS},
            "services": {"shop": {
                "listen": [endpoint(address) for address in LISTEN.values()],
                "pools": {pool: {"servers": [self.server_endpoint(pool)]} for pool in POOLS},
            }},
        }
        for change in (self.usual, *changes):
            settings = overlay(settings, change)
        path = self.directory / f"{name}.yaml"
        path.write_text(json.dumps(settings, indent=2))  # JSON is YAML
        return path

    def start(self, *changes: Settings) -> "Lab":
        return self.run_gateway(self.write_config(*changes))

    def run_gateway(self, config: Path, launcher: Sequence[str] = ()) -> "Lab":
        self.gateway = Gateway(self.gateway_host, config, self.control_socket, launcher)
        return self

    def connect(self, client: int = CLIENTS[0], to: str = LISTEN[4], port: int = 80,
                from_port: int = 0, options: Iterable[tuple[int, int, int]] = (),
                seconds: float = 15) -> Connection:
        """`options` are for setsockopt(), and `seconds` limits each wait on the connection."""
        family = 6 if ":" in to else 4
        stream = self.clients.open_socket(socket.AF_INET6 if family == 6 else socket.AF_INET)
        for option in options:
            stream.setsockopt(*option)
        stream.settimeout(seconds)
        stream.bind((self.client_address(client, family), from_port))
        stream.connect((to, port))
        self.connections.append(Connection(stream))
        return self.connections[-1]

    def close_connections(self) -> None:
        while self.connections:
            self.connections.pop().close()

    def curl(self, *arguments: str) -> str:
        return self.clients.run("curl", "--disable", "--silent", "--show-error", "--noproxy", "*",
                                "--max-time", "30", *arguments).stdout
