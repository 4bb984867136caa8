"""What a site of three boxes sends to one another, and how soon a sum is visible."""
import contextlib
import random
import time
from dataclasses import dataclass

from .messages import Connection, request
from .nats import Nats, cluster_status, cost_seen
from .network import Lab, Settings
from .waiting import wait_for

BOXES = 3
SLICE_SECONDS = 0.05
SAMPLES_A_SECOND = 20
HEAVY_COST = 1_000_000

# One request for /heavy makes a client matter, and no client reaches the limit.
POLICY: Settings = {
    "clients": {"identify_by": ["header:X-Tenant"], "profiles": ["standard"]},
    "request_types": {"heavy": {"match": {"path": "/heavy"}, "weight": str(HEAVY_COST)}},
    "profiles": {"standard": {"window": "10m", "rules": [
        {"when": f"cost > {(2 * BOXES - 1) * HEAVY_COST}", "then": "quarantine"}]}},
}


@dataclass(frozen=True)
class Crowd:
    name: str
    clients: int
    rate: int  # of each client, at each box
    matters: bool

    def tenant(self, number: int) -> str:
        """With x-tenant=, a name has 17 bytes."""
        return f"X-Tenant: {'h' if self.matters else 'l'}{self.rate:02}-{number:04}"


CROWDS = (
    Crowd("idle", 0, 0, False),
    Crowd("500 far from a limit, 1/s", 500, 1, False),
    Crowd("500 that matter, 1/s", 500, 1, True),
    Crowd("25 that matter, 20/s", 25, 20, True),
)


def send_all(connection: Connection, target: str, tenants: list[str]) -> None:
    connection.send(b"".join(request(target, tenant) for tenant in tenants))
    for _ in tenants:
        if connection.read_answer()["Served-By"] != "main":
            raise RuntimeError("a client within its limit was not served from main")


def drive(connections: list[Connection], crowd: Crowd, seconds: int) -> None:
    a_slice = round(crowd.clients * crowd.rate * SLICE_SECONDS)
    began = time.monotonic()
    for number in range(round(seconds / SLICE_SECONDS)):
        tenants = [crowd.tenant((number * a_slice + i) % crowd.clients) for i in range(a_slice)]
        for connection in connections:
            send_all(connection, "/", tenants)
        time.sleep(max(0.0, began + (number + 1) * SLICE_SECONDS - time.monotonic()))


def read_counters(nats: Nats, lab: Lab) -> list[float]:
    status = cluster_status(lab)
    return [time.monotonic(), status["reports_sent"], status["messages_sent"],
            *nats.cable_bytes(lab)]


def measure_traffic(nats: Nats, labs: list[Lab], crowd: Crowd, seconds: int) -> list[float]:
    """Requests, reports, messages, bytes sent and bytes received by one box, each for a second."""
    connections = [lab.connect() for lab in labs]
    for number in range(crowd.clients if crowd.matters else 0):
        send_all(connections[0], "/heavy", [crowd.tenant(number)])
    drive(connections, crowd, 2)
    before = read_counters(nats, labs[0])
    drive(connections, crowd, seconds)
    elapsed, *counts = (now - then for now, then in zip(read_counters(nats, labs[0]), before))
    return [count / elapsed for count in (crowd.clients * crowd.rate * seconds, *counts)]


def measure_delay(labs: list[Lab], connection: Connection, tenant: str) -> float:
    """From before a new client's request is sent until every other box shows its cost."""
    began = time.monotonic()
    send_all(connection, "/heavy", [f"X-Tenant: {tenant}"])
    for lab in labs[1:]:
        while not cost_seen(lab, f"x-tenant={tenant}"):
            if time.monotonic() > began + 10:
                raise TimeoutError("a sum never became visible")
            time.sleep(0.002)
    return time.monotonic() - began


def print_traffic(nats: Nats, labs: list[Lab], seconds: int) -> None:
    print(f"\nOne of {BOXES} boxes, for a second, over {seconds} s. Each client sends to every "
          "box. Bytes are\nof Ethernet frames, without TLS.\n")
    titles = ("requests", "reports", "messages", "bytes out", "bytes in",
              "per client", "per report")
    print(f"  {'clients':<28}" + "".join(f"{title:>11}" for title in titles), flush=True)
    idle_bytes = 0.0
    for crowd in CROWDS:
        rates = measure_traffic(nats, labs, crowd, seconds)
        _, reports, _, bytes_out, _ = rates
        idle_bytes = idle_bytes or bytes_out
        cells = [f"{rate:,.0f}" for rate in rates]
        cells += [f"{(bytes_out - idle_bytes) / each:.1f}" if each else ""
                  for each in (crowd.clients, reports)]
        print(f"  {crowd.name:<28}" + "".join(f"{cell:>11}" for cell in cells), flush=True)


def print_delays(labs: list[Lab], samples: int) -> None:
    connection, chance, delays = labs[0].connect(), random.Random(1), []
    for number in range(samples):
        time.sleep(chance.uniform(0, 0.1))  # so as to meet every part of a round
        delays.append(1000 * measure_delay(labs, connection, f"new-{number}"))
    delays.sort()
    print(f"\n  A sum is visible on every box after: p50 {delays[samples // 2]:.0f} ms, "
          f"p99 {delays[samples * 99 // 100]:.0f} ms, at most {delays[-1]:.0f} ms, "
          f"in {samples} tries.")


def measure_cluster(seconds: int) -> None:
    with contextlib.ExitStack() as stack:
        labs = [stack.enter_context(Lab()) for _ in range(BOXES)]
        nats = Nats(labs[0].directory)
        stack.enter_context(nats)
        nats.start()
        for number, lab in enumerate(labs):
            lab.start_nginx_servers()
            lab.start(POLICY, nats.join(lab, f"box-{number}"))
        wait_for("the boxes to meet",
                 lambda: all(cluster_status(lab)["neighbours"] == BOXES - 1 for lab in labs))
        print_traffic(nats, labs, seconds)
        print_delays(labs, seconds * SAMPLES_A_SECOND)
