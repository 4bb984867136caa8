"""The commands that talk to a running gateway."""
import json
import stat

from lab.network import LINKS, LISTEN
from lab.waiting import wait_for
from support import clients, lanes, lasting, rule, workers

BY_TENANT = clients(identify_by=["header:X-Tenant", "address"])


def shown(lab, name, *words):
    """Waits for a command's text to mention `name`, and returns that text."""
    return wait_for(f"{name} to be shown",
                    lambda: name in (text := lab.gateway.command(*words)) and text)


def test_status_describes_the_box(lab):
    lab.start(workers(2)).connect().ask()
    status, text = lab.gateway.status(), lab.gateway.command("status")
    assert (len(status["links"]), len(status["workers"]), len(status["servers"])) == (3, 2, 2)
    assert status["connections"]["clients"] == status["connections"]["servers"] == 1
    assert all(word in text for word in (*LINKS, lab.server_endpoint("main")))
    assert "\x1b" not in text


def test_clients_puts_the_heaviest_first(lab):
    connection = lab.start(BY_TENANT).connect()
    for name, count in (("light", 1), ("heavy", 9), ("middle", 4)):
        lanes(connection, count, f"X-Tenant: {name}")
    lanes(connection, 1, "X-Tenant: last")
    text = shown(lab, "x-tenant=last", "clients")
    assert text.index("x-tenant=heavy") < text.index("x-tenant=middle") < text.index("=light")


def test_an_idle_client_is_forgotten(lab):
    lab.start(rule("requests > 100", window="1s")).connect().ask()
    shown(lab, lab.client_address(), "clients")
    wait_for("its expiry", lambda: lab.client_address() not in lab.gateway.command("clients"))


def test_a_hostile_name_stays_text(lab):
    lab.start(rule("requests > 1"), BY_TENANT)
    assert lanes(lab.connect(), 2, 'X-Tenant: a"\\\x9b2J\xff\tz') == "mq"
    for words in (["clients"], ["quarantine", "list"]):
        text = shown(lab, "x-tenant=a", *words)
        assert text.replace("\n", "").isprintable()
        assert json.loads(lab.gateway.command(*words, "--json"))
    lab.gateway.command("quarantine", "release", text[text.index("x-tenant=a"):].split()[0])
    assert lanes(lab.connect(), 1, 'X-Tenant: a"\\\x9b2J\xff\tz') == "m"


def test_the_list_names_the_client_and_its_rule(lab):
    assert lanes(lab.start(rule("requests > 1")).connect(), 2) == "mq"
    assert "requests > 1" in shown(lab, lab.client_address(), "quarantine", "list")


def test_add_and_release_are_in_force_on_every_worker_when_they_return(lab):
    lab.start(workers(3))
    connections = [lab.connect() for _ in range(12)]
    for verb, lane in (("add", "q"), ("release", "m")) * 3:
        lab.gateway.command("quarantine", verb, lab.client_address())
        assert "".join(lanes(connection, 1) for connection in connections) == lane * 12


def test_release_clears_the_counts(lab):
    connection = lab.start(rule("requests > 3")).connect()
    assert lanes(connection, 5) == "mmmqq"
    lab.gateway.command("quarantine", "release", lab.client_address())
    assert lanes(connection, 4) == "mmmq"


def test_add_takes_a_name_or_any_address_in_an_ipv6_network(lab):
    lab.start(BY_TENANT)
    lab.gateway.command("quarantine", "add", "x-tenant=acme")
    lab.gateway.command("quarantine", "add", lab.client_address(11, family=6))
    assert lanes(lab.connect(), 1, "X-Tenant: acme") + lanes(lab.connect(), 1) == "qm"
    assert lanes(lab.connect(to=LISTEN[6]), 1) == "q"


def test_add_for_a_time_ends_by_itself(live):
    connection = live.connect()
    with lasting(0.5):
        live.gateway.command("quarantine", "add", live.client_address(), "--for", "500ms")
        wait_for("the stay to end", lambda: lanes(connection, 1) == "m")


def test_mistakes_are_refused_and_change_nothing(live):
    for words in (["add", "not a client"], ["add", live.client_address(), "--for", "soon"],
                  ["add"], ["evict", live.client_address()]):
        done = live.gateway.attempt("quarantine", *words)
        assert done.returncode in (1, 2) and done.stderr and not done.stdout, words
    assert lanes(live.connect(), 1) == "m"


def test_only_its_owner_may_use_the_socket(live):
    assert stat.S_IMODE(live.control_socket.stat().st_mode) & 0o077 == 0
