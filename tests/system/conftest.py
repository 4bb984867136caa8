"""Each test gets a lab and a gateway of its own. When it is over, the gateway must let go of every
buffer, and exit cleanly on SIGTERM with no sanitizer report."""
import contextlib

import pytest

from lab.network import Lab
from lab.waiting import wait_for


def finish(lab):
    gateway = getattr(lab, "gateway", None)
    if gateway is None:
        return
    print(gateway.log)  # pytest shows what is printed here only beside a failure
    if gateway.process.returncode is not None:
        gateway.check_exit()
        return
    gateway.check_running()
    print(gateway.command("status"))
    while lab.connections:
        with contextlib.suppress(OSError):
            lab.connections.pop().reset()
    wait_for("every buffer to come back", lambda: gateway.status()["buffers"]["held"] == 0)
    gateway.stop()


@pytest.fixture
def table_sizes():
    """Filling the default ones is most of what a start costs. A test may override this."""
    return {"connections": 8192, "clients": 16384, "buffers": 8192}


@pytest.fixture
def make_lab(table_sizes):
    """Takes the arguments of Lab, and `nginx` for real servers in place of scripted ones."""
    with contextlib.ExitStack() as stack:
        def make(nginx=False, **layout):
            lab = stack.enter_context(Lab(**layout))
            lab.usual = {"limits": table_sizes}
            stack.callback(finish, lab)
            lab.start_nginx_servers() if nginx else lab.start_scripted_servers()
            return lab

        yield make


@pytest.fixture
def lab(make_lab):
    """The plain layout, for a test that starts the gateway itself."""
    return make_lab()


@pytest.fixture
def live(lab):
    """The plain layout, with a gateway that has default settings."""
    return lab.start()
