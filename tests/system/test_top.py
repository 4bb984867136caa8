"""`spillway top`, in a real terminal of 80 columns."""
import re

from lab.gateway import BINARY
from lab.waiting import wait_for
from support import clients, lanes, rule
from terminal import Terminal

BY_TENANT = clients(identify_by=["header:X-Tenant", "address"])


def top(lab):
    return Terminal(lab.directory, BINARY, "top", "--every", "200ms",
                    SPILLWAY_SOCKET=str(lab.control_socket))


def test_keys_explain_quarantine_and_release(lab):
    connection = lab.start(BY_TENANT, rule("requests > 5")).connect()
    lanes(connection, 7, "X-Tenant: loud")
    lanes(connection, 2, "X-Tenant: calm")
    with top(lab) as terminal:
        screen = terminal.shows("In quarantine: 1", "x-tenant=calm")
        assert re.search(r"x-tenant=loud +standard +7 +7 +quarantine\nx-tenant=calm ", screen)
        assert re.search(r"x-tenant=loud +requests > 5 +\d+s +in \d+s", screen)
        terminal.press("Down", "e")
        terminal.shows("client  x-tenant=calm", "2 of 5")
        terminal.type("asoon\n")
        terminal.shows("must be a duration")
        terminal.type("a1h\n")
        terminal.shows("Quarantined x-tenant=calm", "In quarantine: 2", "in 59m")
        assert lanes(connection, 1, "X-Tenant: calm") == "q"
        terminal.type("rn")
        terminal.shows("Heaviest", without="Quarantined x")
        terminal.type("r")
        terminal.shows("Release it", "In quarantine: 2")
        terminal.type("y")
        terminal.shows("Released x-tenant=calm", "In quarantine: 1")
        assert lanes(connection, 1, "X-Tenant: calm") == "m"
        terminal.type("\try")
        terminal.shows("Released x-tenant=loud", "In quarantine: 0")
        terminal.type("q")
        terminal.shows("exited with 0")


def test_it_shows_rates_and_outlasts_resizing_and_its_gateway(lab):
    connection = lab.start(BY_TENANT).connect()
    for name in ('\x9b2J%s%n\xff\tz', "long" * 30, "\u65e5\u672c".encode().decode("latin-1") * 15):
        lanes(connection, 1, f"X-Tenant: {name}")
    with top(lab) as terminal:
        terminal.shows("x-tenant=%9B2J%s%n%FF%09z", "longlo", "\u672c~  (default)")
        wait_for("a rate", lambda: lanes(connection, 5) and re.search(
            r"shop +[1-9][\d.]* +0 +0 +0 +<[\d.]+[um]?s", terminal.screen))
        terminal.resize(30, 5)
        terminal.shows("Too small")
        terminal.resize(140, 40)
        terminal.shows("long" * 13, "q quit")
        lab.close_connections()
        lab.gateway.stop()
        terminal.shows("no gateway is running", without="Heaviest")
        lab.start()
        terminal.shows("Heaviest clients: 0")


def test_it_needs_a_terminal_and_a_gateway(live):
    assert "needs a terminal" in live.gateway.attempt("top").stderr
    with Terminal(live.directory, BINARY, "top", "--socket", "absent.sock") as terminal:
        terminal.shows("no gateway is running", "exited with 1")
