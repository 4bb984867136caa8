"""Which cache lines do two workers write? The threads of `spillway bench --workers 2` are stopped
and let run one at a time, and all of the process's memory is compared before and after each
worker's run. A store that leaves a line as it was goes unseen."""
import ctypes
import os
import re
import struct
import subprocess
import tempfile
import time
from collections import Counter
from pathlib import Path

from .gateway import ROOT
from .measuring import bench_command, print_markdown
from .waiting import wait_for

ROUNDS = 24
SLICE_SECONDS = 0.005
PAGE, LINE = os.sysconf("SC_PAGE_SIZE"), 64
SMALL_LIMITS = "\nlimits: {buffers: 4096, connections: 2048, clients: 4096}\n"  # less to compare

# Few clients, so that both workers count for each; and connections that come and go.
LOAD = ("--workers", "2", "--clients", "8", "--requests-per-connection", "4")

PTRACE_CONT, PTRACE_SEIZE, PTRACE_INTERRUPT, ANY_THREAD = 7, 0x4206, 0x4207, 0x40000000

SERVER_MACS = {0x010100000002, 0x020100000002}  # only mbufs and the neighbour table hold them
MBUF_HEADER_BYTES, MBUF_BYTES, RING_HEADER_BYTES = 192, 2368, 384
MBUFS = "mbufs, which have one owner at a time"
FREE_LISTS = "a pool's ring of free mbufs, behind each core's cache"
DRIVER = "net_ring's packet counters, which lie side by side"
NEIGHBOURS = "the neighbour table, at an ARP request or reply"
OTHER = "anything else"

Memory = dict[int, bytes]  # resident pages, by address


class Thread:
    """Stopped, but for run_briefly()."""

    def __init__(self, number: int) -> None:
        self.number = number
        self._trace(PTRACE_SEIZE)
        self._stop()

    def _trace(self, request: int) -> None:
        if ctypes.CDLL(None, use_errno=True).ptrace(request, self.number, None, None) != 0:
            raise RuntimeError(f"cannot trace a thread: {os.strerror(ctypes.get_errno())}")

    def _stop(self) -> None:
        self._trace(PTRACE_INTERRUPT)
        os.waitpid(self.number, ANY_THREAD)

    def run_briefly(self) -> None:
        self._trace(PTRACE_CONT)
        time.sleep(SLICE_SECONDS)
        self._stop()


def snapshot(pid: int) -> Memory:
    pages = {}
    writable = re.findall(r"^(\w+)-(\w+) rw", Path(f"/proc/{pid}/maps").read_text(), re.MULTILINE)
    with open(f"/proc/{pid}/pagemap", "rb", 0) as table, open(f"/proc/{pid}/mem", "rb", 0) as mem:
        for start, end in ((int(start, 16), int(end, 16)) for start, end in writable):
            entries = os.pread(table.fileno(), (end - start) // PAGE * 8, start // PAGE * 8)
            # The top bit of an entry says that its page is resident.
            for run in re.finditer(rb"[\x80-\xff]{1,256}", entries[7::8]):
                first = start + run.start() * PAGE
                data = os.pread(mem.fileno(), len(run[0]) * PAGE, first)
                pages.update({first + at: data[at:at + PAGE] for at in range(0, len(data), PAGE)})
    return pages


def changed_lines(before: Memory, after: Memory) -> set[int]:
    lines = set()
    empty = bytes(PAGE)
    for address, new in after.items():
        if (old := before.get(address, empty)) != new:
            lines |= {address + at for at in range(0, PAGE, LINE)
                      if old[at:at + LINE] != new[at:at + LINE]}
    return lines


def word_at(memory: Memory, address: int) -> int:
    page = memory.get(address - address % PAGE, b"")
    return int.from_bytes(page[address % PAGE:][:8], "little")


def find_rings(memory: Memory, name: bytes) -> list[range]:
    """A struct rte_ring starts with its name, and has its size and its mask at byte 48."""
    rings = []
    for address, page in memory.items():
        for at in (found.start() for found in re.finditer(name, page) if found.start() % LINE == 0):
            size, mask = struct.unpack_from("II", page, at + 48)
            if size == mask + 1:
                rings.append(range(address + at, address + at + RING_HEADER_BYTES + 8 * size))
    return rings


def count_kinds(memory: Memory, lines: set[int]) -> Counter[str]:
    free_lists = find_rings(memory, rb"MP_")
    queues = {ring.start for ring in find_rings(memory, rb"(outside|main|quarantine)_[rt]\d")}

    def kind_of(line: int) -> str:
        # An mbuf's first word is the address of its own buffer.
        if any(word_at(memory, start) == start + MBUF_HEADER_BYTES
               for start in range(line, line - MBUF_BYTES, -LINE)):
            return MBUFS
        if any(line in ring for ring in free_lists):
            return FREE_LISTS
        words = [word_at(memory, line + at) for at in range(0, LINE, 8)]
        if queues.intersection(words):
            return DRIVER
        if SERVER_MACS.intersection(words):
            return NEIGHBOURS
        print(f"Both workers wrote the line at {line:#x}, which holds", *map(hex, words))
        return OTHER

    return Counter(kind_of(line) for line in lines)


def worker_threads(pid: int) -> list[int]:
    return [int(task.name) for task in Path(f"/proc/{pid}/task").iterdir()
            if "worker" in (task / "comm").read_text()]


def are_at_work(pid: int) -> bool:
    """Each has had some user-mode time."""
    times = [Path(f"/proc/{pid}/task/{thread}/stat").read_text().rpartition(")")[2].split()[11]
             for thread in worker_threads(pid)]
    return len(times) == 2 and all(int(ticks) > 2 for ticks in times)


def watch(pid: int, generator: Thread, workers: list[Thread]) -> list[set[int]]:
    written: list[set[int]] = [set() for _ in workers]
    for _ in range(ROUNDS):
        generator.run_briefly()
        before = snapshot(pid)
        for worker, lines in zip(workers, written):
            worker.run_briefly()
            after = snapshot(pid)
            lines |= changed_lines(before, after)
            before = after
    return written


def find_shared_lines(config: Path) -> tuple[list[set[int]], Counter[str]]:
    """The lines that each worker wrote, and how many of each kind both did."""
    workers: list[Thread] = []
    # Else each worker fills in the dynamic linker's table, once, as it first calls a function.
    environment = {**os.environ, "LD_BIND_NOW": "1"}
    with subprocess.Popen(bench_command(600, "-c", str(config), *LOAD), env=environment) as bench:
        try:
            wait_for("the workers to start", lambda: are_at_work(bench.pid), seconds=30)
            generator = Thread(bench.pid)
            workers.extend(Thread(number) for number in worker_threads(bench.pid))
            written = watch(bench.pid, generator, workers)
            return written, count_kinds(snapshot(bench.pid), written[0] & written[1])
        finally:
            bench.kill()
            for worker in workers:  # a traced thread stays until its tracer has seen it go
                os.waitpid(worker.number, ANY_THREAD)


def show_shared_lines() -> bool:
    """False if any are not accounted for."""
    with tempfile.TemporaryDirectory() as directory:
        config = Path(directory, "policy.yaml")
        config.write_text((ROOT / "config/three-profiles.yaml").read_text() + SMALL_LIMITS)
        written, kinds = find_shared_lines(config)
    print(f"\nTwo workers wrote {len(written[0]):,} and {len(written[1]):,} cache lines.")
    print_markdown(("written by both", "lines"),
                   ((kind, f"{kinds[kind]:,}")
                    for kind in (MBUFS, FREE_LISTS, DRIVER, NEIGHBOURS, OTHER)))
    return all(written) and not kinds[OTHER]
