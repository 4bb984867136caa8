"""Two curl clients, the gateway and two nginx servers. Each row is what the clients saw."""
import itertools
import sys
import textwrap
import time

from .gateway import GatewayFailed
from .network import CLIENTS, LISTEN, Lab, Settings

POLITE, FLOODER = CLIENTS[:2]
CALM, FLOOD = 5, 300  # requests a second
LIMIT, WINDOW_SECONDS, STAY_SECONDS = 100, 3, 7

POLICY: Settings = {
    "clients": {"profiles": ["standard"]},
    "profiles": {"standard": {"window": f"{WINDOW_SECONDS}s",
                              "rules": [{"when": f"requests > {LIMIT}", "then": "quarantine"}]}},
    "quarantine": {"min_stay": f"{STAY_SECONDS}s"},
}


class StoryFailed(Exception):
    pass


def expect(holds: bool, what: str) -> None:
    if not holds:
        raise StoryFailed(f"expected that {what}")


def summary(pools: list[str]) -> str:
    return ", then ".join(f"{len(list(run))} {pool}" for pool, run in itertools.groupby(pools))


def print_row(when: str, polite: str, flooder: str) -> None:
    print(f"  {when:>5}   {polite:<23}{flooder}", flush=True)


class Story:
    def __init__(self, lab: Lab) -> None:
        self._lab = lab
        self._began = time.monotonic()
        self._next_second = self._began
        self.polite_requests = 0

    def _send(self, client: int, count: int) -> list[str]:
        """The pool that served each of `count` requests on one connection."""
        lines = self._lab.curl("--interface", self._lab.client_address(client),
                               "--output", "/dev/null", "--write-out", "%header{served-by}\\n",
                               f"http://{LISTEN[4]}/items/[1-{count}]").splitlines()
        return [pool or "refused" for pool in lines]

    def second(self, flooder_requests: int) -> list[str]:
        """Plays one second, and returns the pools that served the flooder."""
        time.sleep(max(0, self._next_second - time.monotonic()))
        now = time.monotonic()
        self._next_second = now + 1
        flooder = self._send(FLOODER, flooder_requests)
        polite = self._send(POLITE, CALM)
        self.polite_requests += len(polite)
        print_row(f"{now - self._began:.0f} s", summary(polite), summary(flooder))
        expect(polite == ["main"] * CALM, "the polite client stays on main")
        return flooder

    def show(self, *words: str) -> str:
        text = self._lab.gateway.command(*words)
        print(f"\n  $ spillway {' '.join(words)}\n{textwrap.indent(text, '  ')}", end="")
        return text


def tell(lab: Lab) -> None:
    story = Story(lab)
    flooder = lab.client_address(FLOODER)
    print(f"Spillway listens on {LISTEN[4]}:80, with one nginx as main and one as quarantine.\n"
          f"More than {LIMIT} requests in {WINDOW_SECONDS} s earns at least {STAY_SECONDS} s in "
          "quarantine. Rows show who answered.\n")
    print_row("", f"polite {lab.client_address(POLITE)}", f"flooder {flooder}")
    for _ in range(2):
        expect(story.second(CALM) == ["main"] * CALM, "a calm client is served by main")

    print("\nOne client floods. It moves in mid-connection, and every request is still answered.\n")
    flood_began = time.monotonic()
    pools = [pool for _ in range(3) for pool in story.second(FLOOD)]
    on_main = pools.count("main")
    expect(0 < on_main <= LIMIT and set(pools[on_main:]) == {"quarantine"},
           "the flooder moves to quarantine at its limit")
    story.show("clients")
    expect(flooder in story.show("quarantine", "list"), "the flooder is listed")

    print("\nIt calms down, serves the rest of its stay, and is released with nobody's help.\n")
    while story.second(CALM) != ["main"] * CALM:
        expect(time.monotonic() < flood_began + 3 * STAY_SECONDS, "the flooder is released")
    expect(time.monotonic() >= flood_began + STAY_SECONDS, "the stay is served in full")
    expect(flooder not in story.show("quarantine", "list"), "the flooder is no longer listed")
    print(f"\nMain served all {story.polite_requests} of the polite client's requests, and only "
          f"{on_main} of the flood's {len(pools)}.")


def main() -> None:
    with Lab() as lab:
        lab.start_nginx_servers()
        tell(lab.start(POLICY))
        lab.gateway.stop()


if __name__ == "__main__":
    try:
        main()
    except (StoryFailed, GatewayFailed, RuntimeError, TimeoutError) as error:
        sys.exit(f"tools/demo: {error}")
    except KeyboardInterrupt:
        sys.exit(130)
