"""One Spillway worker against one thread of HAProxy and of nginx, and replay against tshark, in
one run on one machine."""
import argparse
import platform
import re
import statistics
import subprocess
import sys
from pathlib import Path
from typing import Any, Callable

from .cluster_benchmark import measure_cluster
from .gateway import ROOT, GatewayFailed
from .isolation import compare_isolation
from .measuring import Run, fastest, in_memory, start_spillway, through_veth
from .network import CORES, Lab
from .replay_benchmark import compare_replay
from .rivals import POLICY, start_haproxy, start_nginx_proxy
from .sample import positive
from .sharing_benchmark import show_shared_lines
from .stages_benchmark import show_stages
from .targets_benchmark import compare_with_targets, show_merge_costs
from .tls import Identity, issue, terminating

PARTS = ("gateway", "targets", "stages", "scaling", "profiles", "sigv4", "tls", "isolation",
         "cluster", "replay")
ROUND_SECONDS, TARGETS_SECONDS = 5, 3
TRIAL_ROUNDS = 6  # how long each trial of isolation lasts, for enough requests to have a p99
THREE_PROFILES = "config/three-profiles.yaml"
PAIRS, PAIR_SECONDS = 40, 0.25


def output(*command: str) -> str:
    return subprocess.run(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True,
                          check=True).stdout


def version(*command: str) -> str:
    found = re.search(r"\d+\.\d+\.\d+", output(*command))
    return found[0] if found else "of unknown version"


def describe_machine() -> None:
    model = re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    print(f"{model[1] if model else platform.machine()}, {len(CORES)} cores, "
          f"Linux {platform.release()}")


def print_row(name: str, *cells: object) -> None:
    print(f"  {name:<26}" + "".join(f"{cell:>12}" for cell in cells))


def print_cpu_table(bench: Any, rivals: dict[str, list[Run]]) -> None:
    rates = {"Spillway, in memory": bench["requests_per_second"]}
    for name, runs in rivals.items():
        rates[f"{name}, user mode only"] = max(run.rate_in_user_mode for run in runs)
    best_rival = max(list(rates.values())[1:])
    print("\nRequests for a second of CPU. Spillway's figure includes its TCP; the others are not"
          "\ncharged for the kernel's.\n")
    print_row("", "requests", "relative")
    for name, rate in rates.items():
        print_row(name, f"{rate:,.0f}", f"{rate / best_rival:.1f}x")
    print(f"\n  In memory: p50 {bench['p50_us']:.0f} us, p99 {bench['p99_us']:.0f} us, "
          f"{bench['errors']} errors in {bench['requests']:,} requests.")


def print_veth_table(results: dict[str, list[Run]]) -> None:
    print_row("", "requests/s", "p50 us", "p99 us", "errors")
    for name, runs in results.items():
        best = max((run.load for run in runs), key=lambda load: load.rate)
        print_row(name, f"{best.rate:,.0f}", f"{best.p50_us:,}", f"{best.p99_us:,}",
                  sum(run.load.errors for run in runs))


def compare_gateways(options: argparse.Namespace) -> bool:
    """False if any request failed."""
    print(f"DPDK {version('pkg-config', '--modversion', 'libdpdk')}, "
          f"HAProxy {version('haproxy', '-v')}, nginx {version('nginx', '-v')}")
    print(f"Best of {options.rounds} rounds of {options.seconds} s; this takes about "
          f"{4 * options.rounds * options.seconds} s.", flush=True)
    benches = [in_memory(options.seconds) for _ in range(options.rounds)]
    rivals = {"HAProxy": through_veth(start_haproxy, options.seconds, options.rounds),
              "nginx": through_veth(start_nginx_proxy, options.seconds, options.rounds)}
    results = {"Spillway": through_veth(start_spillway, options.seconds, options.rounds), **rivals}

    print_cpu_table(fastest(benches), rivals)
    print("\nThrough veth, from wrk to nginx on 64 connections. The kernel sets the pace.\n")
    print_veth_table(results)
    errors = [bench["errors"] for bench in benches]
    errors += [run.load.errors for runs in results.values() for run in runs]
    return not any(errors)


def compare_profiles() -> None:
    """A shared host's pace drifts by more than the difference, so runs are short and in pairs."""
    def rate(*options: str) -> float:
        return float(in_memory(PAIR_SECONDS, *options)["requests_per_second"])

    print(f"\nIn memory, with the default policy and with {THREE_PROFILES}: the medians of"
          f"\n{PAIRS} pairs of runs.\n", flush=True)
    pairs = [(rate(), rate("-c", str(ROOT / THREE_PROFILES))) for _ in range(PAIRS)]
    low, middle, high = statistics.quantiles(theirs / usual for usual, theirs in pairs)
    usual, theirs = (statistics.median(rates) for rates in zip(*pairs))
    print_row("", "requests/s", "relative", "quartiles")
    print_row("one rule", f"{usual:,.0f}")
    print_row("three profiles, nine rules", f"{theirs:,.0f}", f"{middle:.0%}",
              f"{low:.0%}, {high:.0%}")


def compare_signed(options: argparse.Namespace) -> bool:
    """False if any request failed."""
    print("\nIn memory, on one worker. Each signed request has a signature of its own, and reaches"
          "\nits server with its user and an assertion.\n", flush=True)
    plain, signed = [], []
    for _ in range(options.rounds):
        plain.append(in_memory(options.seconds))
        signed.append(in_memory(options.seconds, "--sigv4"))
    print_row("", "requests/s", "relative", "errors")
    for name, benches in (("plain", plain), ("SigV4, verified", signed)):
        rate = fastest(benches)["requests_per_second"]
        print_row(name, f"{rate:,.0f}", f"{rate / fastest(plain)['requests_per_second']:.0%}",
                  sum(bench["errors"] for bench in benches))
    return not any(bench["errors"] for bench in plain + signed)


def compare_tls(options: argparse.Namespace) -> bool:
    """False if any request failed."""
    def identity(lab: Lab) -> Identity:
        return issue(lab.directory, "shop.example")

    starters: dict[str, Callable[[Lab], int]] = {
        "Spillway": lambda lab: lab.start(POLICY, terminating(identity(lab))).gateway.process.pid,
        "HAProxy": lambda lab: start_haproxy(lab, identity(lab)),
    }
    print(f"\nTLS 1.3 with AES-128-GCM through veth, on 64 connections that stay open. OpenSSL "
          f"{version('openssl', 'version')}.\n", flush=True)
    results = {name: through_veth(start, options.seconds, options.rounds, is_tls=True)
               for name, start in starters.items()}
    rates = {name: max(run.load.rate for run in runs) for name, runs in results.items()}
    print_veth_table(results)
    print(f"\n  Spillway has {rates['Spillway'] / rates['HAProxy']:.2f} times HAProxy's rate.")
    return not any(run.load.errors for runs in results.values() for run in runs)


def main() -> int:
    parser = argparse.ArgumentParser(prog="tools/benchmark", description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=" or ".join(PARTS))
    parser.add_argument("--seconds", type=positive, help="of each round (default 5; targets, 3)")
    parser.add_argument("--rounds", type=positive, default=3, help="the best counts (default 3)")
    parser.add_argument("--requests", type=positive, default=200_000,
                        help="in the smaller capture (default 200000)")
    options = parser.parse_intermixed_args()
    targets_seconds = options.seconds or TARGETS_SECONDS
    options.seconds = options.seconds or ROUND_SECONDS
    parts = options.parts or PARTS
    for part in parts:
        if part not in PARTS:
            parser.error(f'"{part}" is not {" or ".join(PARTS)}')

    describe_machine()
    is_clean = "gateway" not in parts or compare_gateways(options)
    if "targets" in parts:
        is_clean = compare_with_targets(targets_seconds, options.rounds) and is_clean
    if "stages" in parts:
        show_stages()
    if "scaling" in parts:
        show_merge_costs()
        is_clean = show_shared_lines() and is_clean
    if "profiles" in parts:
        compare_profiles()
    if "sigv4" in parts:
        is_clean = compare_signed(options) and is_clean
    if "tls" in parts:
        is_clean = compare_tls(options) and is_clean
    if "isolation" in parts:
        compare_isolation(options.seconds * TRIAL_ROUNDS, ROOT / "build/isolation.svg")
    if "cluster" in parts:
        print(f"\nnats-server {version('nats-server', '--version')}")
        measure_cluster(options.seconds)
    if "replay" in parts:
        print(f"\ntshark {version('tshark', '--version')}")
        compare_replay(options.requests, options.rounds)
    return 0 if is_clean else 1


if __name__ == "__main__":
    try:
        sys.exit(main())
    except (GatewayFailed, RuntimeError, TimeoutError, subprocess.CalledProcessError) as error:
        sys.exit(f"tools/benchmark: {error}")
    except KeyboardInterrupt:
        sys.exit(130)
