"""The two ways of measuring a rate: `spillway bench` in memory, and wrk through veth."""
import json
import os
import subprocess
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Callable, Iterable, Sequence

from .gateway import BINARY
from .load import Load, wrk
from .network import CORES, Lab
from .rivals import POLICY

# About 400 bytes in six fields, like the request that `spillway bench` sends.
TARGET = "/search?prefix=Mad&limit=20"
FIELDS = (
    "Host: shop.example",
    "User-Agent: Mozilla/5.0 (X11; Linux x86_64; rv:128.0) Gecko/20100101 Firefox/128.0",
    "Accept: application/json, text/plain, */*",
    "Accept-Language: en-GB,en;q=0.9",
    "X-Tenant: acme",
    "Cookie: visit=" + "0123456789abcdef" * 9,
)

# Options of `spillway bench`.
LOADS: dict[str, list[str]] = {
    "keep-alive": [],
    "new connections": ["--requests-per-connection", "1"],
    "1M clients": ["--clients", "1000000"],
    "100k connections": ["--connections", "100000"],
    "256 KiB bodies": ["--body-bytes", "262144"],
    "SYNs": ["--syn-flood"],
}


@dataclass(frozen=True)
class Run:
    load: Load
    user_seconds: float

    @property
    def rate_in_user_mode(self) -> float:
        return self.load.requests / self.user_seconds


def user_seconds(pid: int) -> float:
    after_name = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2]
    return int(after_name.split()[11]) / os.sysconf("SC_CLK_TCK")


def start_spillway(lab: Lab) -> int:
    return lab.start(POLICY).gateway.process.pid


def through_veth(start: Callable[[Lab], int], seconds: int, rounds: int, is_tls: bool = False,
                 keeps_alive: bool = True) -> list[Run]:
    fields = FIELDS if keeps_alive else (*FIELDS, "Connection: close")
    runs = []
    with Lab() as lab:
        proxy = start(lab)
        # The servers and wrk inherit this, and so keep off the proxy's core.
        os.sched_setaffinity(0, CORES[:-1] or CORES)
        lab.start_nginx_servers()
        for _ in range(rounds):
            before = user_seconds(proxy)
            load = wrk(lab, TARGET, *fields, seconds=seconds, is_tls=is_tls)
            runs.append(Run(load, user_seconds(proxy) - before))
        os.sched_setaffinity(0, CORES)
    return runs


def bench_command(seconds: float, *options: str) -> list[str]:
    return [BINARY, "bench", "--seconds", str(seconds), "--json", *options]


def in_memory(seconds: float, *options: str) -> Any:
    """Raises CalledProcessError if any answer was wrong or missing."""
    return json.loads(subprocess.check_output(bench_command(seconds, *options)))


def fastest(benches: Iterable[Any]) -> Any:
    return max(benches, key=lambda bench: float(bench["requests_per_second"]))


def print_markdown(heads: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    """As docs/performance.md has its tables."""
    print("\n| " + " | ".join(heads) + " |\n" + "|---" * len(heads) + "|")
    for row in rows:
        print("| " + " | ".join(row) + " |", flush=True)
