"""Waiting for a condition, in place of sleeping for a guess."""
import time
from typing import Callable, TypeVar

Result = TypeVar("Result")


def wait_for(what: str, probe: Callable[[], Result], seconds: float = 10) -> Result:
    """Returns the first true result of `probe`. `what` completes "gave up waiting for ..."."""
    deadline = time.monotonic() + seconds
    while not (result := probe()):
        if time.monotonic() > deadline:
            raise TimeoutError(f"gave up waiting for {what} after {seconds} s")
        time.sleep(0.01)
    return result
