"""`python3 -m lab` exits with 0 where a lab can be built, and says why not elsewhere."""
import mmap
import sys

from .host import Host

MAP_LOCKED = 0x2000
RING_BYTES = 32 << 20  # DPDK locks the rings of each kernel interface in memory

try:
    Host().close()
except (OSError, RuntimeError):
    sys.exit("Network namespaces cannot be made here; that takes root, or a privileged container.")

try:
    mmap.mmap(-1, RING_BYTES, flags=mmap.MAP_PRIVATE | MAP_LOCKED).close()
except OSError:
    sys.exit("Network namespaces are of no use here without CAP_IPC_LOCK or a higher `ulimit -l`.")
