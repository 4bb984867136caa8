"""`spillway replay` against tshark on one generated capture, and alone on one ten times as long."""
import subprocess
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path

from .gateway import BINARY, ROOT
from .sample import write_sample

GROWTH = 10


@dataclass(frozen=True, order=True)
class Timing:
    seconds: float
    peak_bytes: int


def measure(command: list[str], requests: int, scratch: Path) -> Timing:
    """The command must print a line for each request."""
    output, peak = scratch / "output", scratch / "peak"
    with output.open("wb") as out:
        began = time.perf_counter()
        # GNU time, because a child of this process would inherit its peak of memory.
        done = subprocess.run(["/usr/bin/time", "--format=%M", f"--output={peak}", *command],
                              stdout=out, stderr=subprocess.PIPE, text=True)
        seconds = time.perf_counter() - began
    with output.open("rb") as printed:
        lines = sum(1 for _ in printed)
    if done.returncode != 0 or lines != requests:
        raise RuntimeError(f"{command[0]} printed {lines:,} lines for {requests:,} requests, with "
                           f"status {done.returncode}: {done.stderr.strip()}")
    return Timing(seconds, int(peak.read_text()) * 1024)


def generate(requests: int, scratch: Path) -> str:
    path = scratch / "sample.pcap"
    with path.open("wb") as out:
        write_sample(out, requests)
    return str(path)


def replay(capture: str) -> list[str]:
    return [str(BINARY), "replay", "--json", "-c", str(ROOT / "config/policy.yaml"), capture]


def best_of(rounds: int, name: str, command: list[str], requests: int, scratch: Path) -> Timing:
    best = min(measure(command, requests, scratch) for _ in range(rounds))
    print(f"  {name:<26}{requests:>12,}{best.seconds:>12.3f}{requests / best.seconds:>12,.0f}"
          f"{best.peak_bytes / 1e6:>12.1f}", flush=True)
    return best


def compare_replay(requests: int, rounds: int) -> None:
    print(f"\nReading a generated capture and writing a line for each request; best of {rounds}.\n")
    print(f"  {'':<26}{'requests':>12}{'seconds':>12}{'requests/s':>12}{'peak MB':>12}", flush=True)
    # Under build/, since /tmp may be in memory.
    with tempfile.TemporaryDirectory(dir=ROOT / "build") as name:
        scratch = Path(name)
        capture = generate(requests, scratch)
        tshark = ["tshark", "-n", "-r", capture, "-Y", "http.request"]
        rival = best_of(rounds, "tshark -Y http.request", tshark, requests, scratch)
        small = best_of(rounds, "spillway replay --json", replay(capture), requests, scratch)
        capture = generate(GROWTH * requests, scratch)
        large = best_of(rounds, "spillway replay --json", replay(capture), GROWTH * requests,
                        scratch)
    print(f"\n  Replay is {rival.seconds / small.seconds:.0f} times as fast as tshark. {GROWTH} "
          f"times the requests take {large.seconds / small.seconds:.1f} times as long,\n  in "
          f"{large.peak_bytes / small.peak_bytes:.2f} times the memory.")
