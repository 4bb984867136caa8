"""The table of targets in docs/performance.md, and what a merge costs."""
from typing import Any, Callable, Iterator

from .load import Load
from .measuring import (LOADS, Run, fastest, in_memory, print_markdown, start_spillway,
                        through_veth)
from .network import Lab
from .rivals import start_haproxy, start_nginx_proxy

PEERS: dict[str, Callable[[Lab], int]] = {"HAProxy": start_haproxy, "nginx": start_nginx_proxy}
MILLION = "1000000"
STEP_SECONDS = 4  # a run this long sees every client's window slide, which costs the merge most

Row = tuple[str, str, str, str, str]


def millions(rate: float) -> str:
    return f"{rate / 1e6:.2f} M/s"


def effort(bench: Any) -> str:
    """Frames gather before the slower side, whatever the two busy figures say."""
    is_workers_limit = bench["worker_backlog"] > bench["generator_backlog"]
    return (f"{bench['worker_busy_percent']}%, {bench['generator_busy_percent']}% + "
            f"{bench['merge_busy_percent']}%; {'worker' if is_workers_limit else 'generator'}")


def against_peers(what: str, times: int, bench: Any, peers: dict[str, list[Run]]) -> Row:
    best, name = max((run.rate_in_user_mode, name) for name, runs in peers.items() for run in runs)
    rate, own = bench["requests_per_second"], bench["requests_per_busy_second"]
    return (what, f"{times} times the best peer",
            f"{millions(rate)}: {rate / best:.1f} times {name}'s {best:,.0f}",
            f"{millions(own)}: {own / best:.1f} times", effort(bench))


def veth_row(ours: list[Run], peers: dict[str, list[Run]]) -> Row:
    def best_of(runs: list[Run]) -> Load:
        return max((run.load for run in runs), key=lambda load: load.rate)

    name = max(peers, key=lambda peer: best_of(peers[peer]).rate)
    own, theirs = best_of(ours), best_of(peers[name])
    return ("through veth", "the best peer's rate and p99",
            f"{own.rate:,.0f}/s, p99 {own.p99_us / 1000:.2f} ms; "
            f"{name} {theirs.rate:,.0f}/s, {theirs.p99_us / 1000:.2f} ms", "", "")


def against_default(what: str, rounds: list[Any], default: Any) -> Row:
    def share(key: str) -> str:
        return f"{millions(bench[key])}: {bench[key] / default[key]:.0%}"

    bench = fastest(rounds)
    gap_ms = max(each["merge_gap_max_us"] for each in rounds) / 1000
    unaccounted = f"; {bench['unaccounted']:,} unaccounted" if bench["unaccounted"] else ""
    return (what, "50% of keep-alive; merges under 10 ms apart",
            f"{share('requests_per_second')}; {gap_ms:.1f} ms{unaccounted}",
            share("requests_per_busy_second"), effort(bench))


def bodies_row(bench: Any) -> Row:
    gigabits = bench["body_bits_per_second"] / 1e9
    own = gigabits * bench["requests_per_busy_second"] / bench["requests_per_second"]
    return ("bodies of 256 KiB", "40 Gbit/s", f"{gigabits:.1f} Gbit/s", f"{own:.1f} Gbit/s",
            effort(bench))


def syns_row(bench: Any) -> Row:
    return ("SYNs answered with cookies", "10 M/s", millions(bench["requests_per_second"]),
            millions(bench["requests_per_busy_second"]), effort(bench))


def bare_row(bench: Any, default: Any) -> Row:
    def ratio(key: str) -> str:
        return f"{millions(bench[key])}: {bench[key] / default[key]:.1f} times keep-alive"

    return ("bare forwarding", "", ratio("requests_per_second"), ratio("requests_per_busy_second"),
            effort(bench))


def memory_row() -> Row:
    bench = in_memory(0.1, "--connections", MILLION, "--clients", MILLION)
    return ("a million idle connections and clients", "2 GiB",
            f"{bench['resident_bytes'] / 2**30:.2f} GiB with {bench['open_connections']:,} and "
            f"{bench['accounts']:,}", "", "")


def compare_with_targets(seconds: int, rounds: int) -> bool:
    """False if any request through veth failed."""
    print(f"\nTargets, for one worker: the best of {rounds} rounds of {seconds} s.", flush=True)
    loads = {**LOADS, "bare": ["--bare"]}
    benches: dict[str, list[Any]] = {name: [] for name in loads}
    for _ in range(rounds):  # in turn, so that a change in the machine's pace meets them all
        for name, options in loads.items():
            least = STEP_SECONDS if name == "1M clients" else 0
            benches[name].append(in_memory(max(seconds, least), *options))
    best = {name: fastest(results) for name, results in benches.items()}
    kept = {name: through_veth(start, seconds, rounds) for name, start in PEERS.items()}
    ours = through_veth(start_spillway, seconds, rounds)
    closed = {name: through_veth(start, seconds, rounds, keeps_alive=False)
              for name, start in PEERS.items()}

    default = best["keep-alive"]
    print_markdown(
        ("what", "target", "measured", "for a second of the worker's busy time",
         "busy: worker, generator + merge; the limit"),
        [against_peers("keep-alive requests", 20, default, kept),
         against_peers("a new connection for each", 10, best["new connections"], closed),
         veth_row(ours, kept),
         against_default("a million active clients", benches["1M clients"], default),
         against_default("100,000 open connections", benches["100k connections"], default),
         bodies_row(best["256 KiB bodies"]), syns_row(best["SYNs"]), memory_row(),
         bare_row(best["bare"], default)])
    errors = sum(run.load.errors for runs in (ours, *kept.values(), *closed.values())
                 for run in runs)
    print(f"\n{errors} errors through veth, and none in memory.")
    return not errors


def merge_costs(clients: int) -> Iterator[str]:
    yield f"{clients:,}"
    for workers in (1, 2, 4):
        bench = in_memory(1.5, "--workers", str(workers), "--clients", str(clients))
        each_request = bench["merge_mean_ns"] * bench["merges"] / bench["requests"]
        yield f"{bench['merge_mean_ns'] / 1000:.0f} us; {each_request:.0f} ns"


def show_merge_costs() -> None:
    print("\nThe time of a merge, and its share for each request. Where cores are too few, the"
          "\nworkers take turns on them.")
    print_markdown(("clients", "1 worker", "2 workers", "4 workers"),
                   (list(merge_costs(clients)) for clients in (64, 10_000, 1_000_000)))
