"""What one abuser of expensive requests does to everybody else: with no protection, behind HAProxy
with a limit on the rate of requests, and behind Spillway."""
import asyncio
from pathlib import Path
from typing import Callable

from . import crowd
from .bars import Panel, draw_bars
from .network import GATEWAY, LINKS, LISTEN, NEAR, SERVER, Lab
from .rivals import start_limiting_haproxy
from .servers import SERVER_PORT

# Either limit lets a polite client do two and a half times what it usually does.
WINDOW_SECONDS = 10
MOST_REQUESTS = 250
MOST_COST = 500  # in hundreds of rows
QUARANTINE_SLOTS = 3

Door = tuple[str, int]


def unprotected(lab: Lab) -> Door:
    lab.gateway_host.sysctl("ipv4/ip_forward", 1)
    for link in LINKS:
        lab.gateway_host.add_addresses(link + "0", NEAR[link].prefix(GATEWAY, 4))
        lab.hosts[link].ip(f"route add default via {NEAR[link].address(GATEWAY)}")
    return NEAR["main"].address(SERVER), SERVER_PORT


def behind_haproxy(lab: Lab) -> Door:
    start_limiting_haproxy(lab, MOST_REQUESTS, WINDOW_SECONDS)
    return LISTEN[4], 80


def behind_spillway(lab: Lab) -> Door:
    """Both pools are the one server, so Spillway has no more capacity than the others."""
    lab.start({
        "services": {"shop": {"pools": {"quarantine": {
            "servers": [lab.server_endpoint("main")],
            "max_concurrent": QUARANTINE_SLOTS,
            "queue": QUARANTINE_SLOTS}}}},
        "request_types": {
            "report": {"match": {"path": "/report"}, "weight": "num(query.rows, 100) / 100"}},
        "clients": {"profiles": ["standard"]},
        "profiles": {"standard": {
            "window": f"{WINDOW_SECONDS}s",
            "rules": [{"when": f"cost > {MOST_COST}", "then": "quarantine"}]}},
    })
    return LISTEN[4], 80


CALM, SHIELDED = "Spillway, no abuser", "Spillway"
TRIALS: dict[str, Callable[[Lab], Door]] = {
    "no protection": unprotected,
    "HAProxy, rate limit": behind_haproxy,
    SHIELDED: behind_spillway,
    CALM: behind_spillway,
}


def run_trial(name: str, seconds: int) -> crowd.Result:
    with Lab() as lab:
        door = TRIALS[name](lab)
        result = asyncio.run(crowd.compete(lab, door, seconds, with_abuser=name != CALM))
    return result


def panels_of(results: list[crowd.Result]) -> list[Panel]:
    return [
        Panel("polite p99", [result.polite_p99 * 1000 for result in results], "{:,.1f} ms"),
        Panel("polite success", [result.polite_success for result in results], "{:.1%}", most=1),
        Panel("abuser's work served", [result.abuser_served for result in results], "{:.1%}",
              most=1),
    ]


def compare_isolation(seconds: int, plot: Path) -> None:
    print(f"\nA server with {crowd.SLOTS} slots, {len(crowd.POLITE_CLIENTS)} polite clients and an "
          f"abuser, for {seconds} s each.\n", flush=True)
    results = {name: run_trial(name, seconds) for name in TRIALS}
    panels = panels_of(list(results.values()))
    print(f"  {'':<22}" + "".join(f"{panel.title:>22}" for panel in panels))
    for row, name in enumerate(results):
        print(f"  {name:<22}" + "".join(f"{panel.label(row):>22}" for panel in panels))
    plot.write_text(draw_bars(list(results), panels, stressed=[SHIELDED, CALM]))
    print(f"\n  Behind Spillway the polite p99 is "
          f"{results[SHIELDED].polite_p99 / results[CALM].polite_p99:.2f} times its value with no "
          f"abuser.\n  The plot is in {plot}.")
