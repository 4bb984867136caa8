"""`python3 -m lab` exits with 0 only where a lab can be built."""
import sys

from .host import Host

try:
    Host().close()
except OSError as error:
    sys.exit(f"cannot make a network namespace: {error.strerror}")
