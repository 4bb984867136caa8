"""A nats-server on a host of its own, with a cable to the gateway of each lab that joins it."""
import json
import socket
import subprocess
from pathlib import Path
from typing import Any
from urllib.parse import quote

from .host import Host, cable
from .messages import Connection
from .network import Lab, Settings
from .waiting import wait_for

ADDRESS = "198.18.9.1"
PORT, MONITOR_PORT = 4222, 8222
URL = f"nats://{ADDRESS}:{PORT}"


class Nats(Host):
    def __init__(self, directory: Path) -> None:
        super().__init__()
        self._directory = directory
        self._devices: dict[Lab, str] = {}
        self._process: "subprocess.Popen[bytes] | None" = None
        self.add_addresses("lo", f"{ADDRESS}/32")

    def start(self, store: str | None = "store", **settings: Any) -> "Nats":
        """JetStream keeps its data in `store`, and is off without one."""
        config, log = self._directory / "nats.conf", self._directory / "nats.log"
        if store:
            settings["jetstream"] = {"store_dir": str(self._directory / store)}
        config.write_text(json.dumps({"listen": f"{ADDRESS}:{PORT}",
                                      "http": f"127.0.0.1:{MONITOR_PORT}", **settings}, indent=2))
        process = self._process = self.spawn("nats-server", "-c", str(config), log=log)
        wait_for("nats-server to start",
                 lambda: "Server is ready" in log.read_text() or process.poll() is not None, 30)
        if process.poll() is not None:
            raise RuntimeError(f"nats-server failed:\n{log.read_text()}")
        return self

    def kill(self) -> None:
        if self._process:
            self._process.kill()
            self._process.wait()

    def dial(self, address: str = ADDRESS, port: int = PORT) -> Connection:
        stream = self.open_socket(socket.AF_INET)
        stream.settimeout(15)
        stream.connect((address, port))
        return Connection(stream)

    def monitor(self, path: str) -> Any:
        return json.loads(self.dial("127.0.0.1", MONITOR_PORT).ask(path).body)

    def join(self, lab: Lab, name: str, **settings: Any) -> Settings:
        """Lays the cable if there is none, and returns the `cluster` block."""
        if lab not in self._devices:
            number = len(self._devices)
            device = self._devices[lab] = f"box{number}"
            cable(self, device, lab.gateway_host, "nats0")
            self.add_addresses(device, f"198.18.{10 + number}.1/24")
            lab.gateway_host.add_addresses("nats0", f"198.18.{10 + number}.2/24")
            lab.gateway_host.ip(f"route add {ADDRESS} via 198.18.{10 + number}.1")
            self.sysctl(f"ipv6/conf/{device}/disable_ipv6", 1)
            lab.gateway_host.sysctl("ipv6/conf/nats0/disable_ipv6", 1)
        return {"cluster": {"nats": URL, "name": name, "site": "eu", **settings}}

    def cut_off(self, lab: Lab) -> None:
        """Packets vanish both ways, and neither end is told."""
        self.drop("input", f'iifname "{self._devices[lab]}"')
        self.drop("output", f'oifname "{self._devices[lab]}"')

    def heal(self) -> None:
        self.run("nft", "delete", "table", "inet", "lab")

    def cable_bytes(self, lab: Lab) -> tuple[int, int]:
        """What its gateway has sent and received, in whole Ethernet frames."""
        shown = self.run("ip", "-json", "-statistics", "link", "show", self._devices[lab]).stdout
        counters = json.loads(shown)[0]["stats64"]
        return counters["rx"]["bytes"], counters["tx"]["bytes"]


def ask_gateway(lab: Lab, target: str) -> Any:
    """A GET on the control socket, which is much cheaper than running a command."""
    with socket.socket(socket.AF_UNIX) as stream:
        stream.settimeout(15)
        stream.connect(str(lab.control_socket))
        stream.sendall(f"GET {target} HTTP/1.0\r\n\r\n".encode())
        with stream.makefile("rb") as answer:
            return json.loads(answer.read().partition(b"\r\n\r\n")[2])


def cluster_status(lab: Lab) -> Any:
    return ask_gateway(lab, "/v1/status")["cluster"]


def explain(lab: Lab, client: str) -> Any:
    return ask_gateway(lab, f"/v1/explain?client={quote(client)}")


def cost_seen(lab: Lab, client: str) -> float:
    """Under the client's first profile."""
    return float(explain(lab, client)["profiles"][0]["usage"]["cost"])
