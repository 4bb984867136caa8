"""The worker's cycles by stage. perf samples its thread on a timer, which needs no hardware
counters, and each sample goes to the source file of the code, however deeply that was inlined."""
import json
import re
import subprocess
import tempfile
from collections import Counter
from pathlib import Path

from .gateway import BINARY
from .measuring import LOADS, bench_command, print_markdown

PERIOD_NS = 200_000
SECONDS = 2

# The first pattern that matches counts. Code that none matches, such as lib/base and DPDK's inline
# functions, counts for its caller.
STAGES = {
    "foresight": r"foresight",
    "checksums": r"lib/net/checksum",
    "mbufs": r"lib/net/buffers|lib/tcp/stream|rte_mempool",
    "Ethernet, IP": r"lib/net/",
    "finding the connection": r"lib/tcp/table",
    "TCP": r"lib/tcp/|lib/base/wheel",
    "SipHash": r"lib/base/hash\.c",
    "HTTP": r"lib/http/",
    "accounts": r"lib/usage/",
    "policy": r"lib/(policy|expr|config)/",
    "proxy": r"lib/proxy/",
    "waiting for frames to reach the cache": r"app/dataplane/(burst|intake)",
    "ports, clock, idling": r"app/|librte|vdso|kernel",
}
ELSEWHERE = "libc and the rest"

SAMPLE = re.compile(r"\s*(?P<thread>.+?)\s+(?P<time>[\d.]+):\s+(?P<address>\w+) \((?P<file>.*)\)")
MAPPING = re.compile(r"MMAP2.*\[(?P<start>\w+)\(\w+\) @ (?P<offset>\w+) .*r-xp (?P<file>.*)")


def stage_of(places: list[str]) -> str:
    """`places` go from the innermost function outward."""
    for place in places:
        for stage, pattern in STAGES.items():
            if re.search(pattern, place):
                return stage
    return ELSEWHERE


def source_files(offsets: list[int]) -> dict[int, list[str]]:
    lines = subprocess.check_output(["addr2line", "--addresses", "--inlines", "--exe", BINARY],
                                    input="".join(f"{offset:x}\n" for offset in offsets), text=True)
    files: dict[int, list[str]] = {}
    for line in lines.splitlines():
        if line.startswith("0x"):
            places = files[int(line, 16)] = []
        else:
            places.append(line)
    return files


def count_samples(script: str) -> Counter[str]:
    """Of the worker's last SECONDS, which leaves out its warming up."""
    base = next(int(found["start"], 16) - int(found["offset"], 16)
                for found in MAPPING.finditer(script) if found["file"] == BINARY)
    samples = [found for line in script.splitlines()
               if (found := SAMPLE.fullmatch(line)) and "worker" in found["thread"]]
    began = float(samples[-1]["time"]) - SECONDS
    samples = [each for each in samples if float(each["time"]) > began]
    ours = Counter(int(each["address"], 16) - base for each in samples if each["file"] == BINARY)
    stages = Counter(stage_of([each["file"]]) for each in samples if each["file"] != BINARY)
    for offset, places in source_files(list(ours)).items():
        stages[stage_of(places)] += ours[offset]
    return stages


def nanoseconds_by_stage(options: list[str]) -> dict[str, float]:
    with tempfile.TemporaryDirectory() as directory:
        data = f"{directory}/perf.data"
        bench = json.loads(subprocess.check_output(
            ["perf", "record", "--quiet", "--no-buildid", "--event", "cpu-clock", "--count",
             str(PERIOD_NS), "--output", data, *bench_command(SECONDS, *options)]))
        script = subprocess.check_output(
            ["perf", "script", "--input", data, "--show-mmap-events", "--fields",
             "comm,time,ip,dso"], text=True)
    units = bench["body_bytes"] / 1024 if "body_bytes" in bench else bench["requests"]
    return {stage: count * PERIOD_NS / units for stage, count in count_samples(script).items()}


def show_stages() -> None:
    found = re.search(r"cpu MHz\s*: ([\d.]+)", Path("/proc/cpuinfo").read_text())
    gigahertz = float(found[1]) / 1000 if found else 1
    print(f"\nThe worker's cycles at {gigahertz:.2f} GHz for a request, a KiB of body or a SYN.",
          flush=True)
    columns = [nanoseconds_by_stage(options) for options in LOADS.values()]
    rows = {stage: [column.get(stage, 0) for column in columns] for stage in (*STAGES, ELSEWHERE)}
    rows["all"] = [sum(column.values()) for column in columns]
    print_markdown(("stage", *LOADS), ([stage, *(f"{time * gigahertz:,.0f}" for time in times)]
                                       for stage, times in rows.items()))
