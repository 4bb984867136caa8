"""Several gateways on a real nats-server. tests/unit/cluster has the finer points."""
import subprocess

import pytest

from lab.gateway import BINARY
from lab.host import cable
from lab.nats import ADDRESS, PORT, URL, Nats, cluster_status, cost_seen, explain
from lab.network import GATEWAY, ROUTER
from lab.tls import issue
from lab.waiting import wait_for
from nats_accounts import make_accounts
from support import clients, lanes, limits, rule

CLIENT = "x-tenant=acme"
AS_CLIENT = "X-Tenant: acme"
SECRET = "hush-hush"
STATE = {"state": "state"}


@pytest.fixture
def nats(tmp_path):
    with Nats(tmp_path) as host:
        yield host


def configure(nats, lab, name, /, *changes, **settings):
    return lab.write_config(rule("cost > 30", window="1h"), limits(clients=1024, connections=256),
                            clients(identify_by=["header:X-Tenant", "address"]),
                            nats.join(lab, name, **settings), *changes)


def start(nats, lab, name, /, *changes, **settings):
    return lab.run_gateway(configure(nats, lab, name, *changes, **settings))


def wait_until_connected(*labs, count=1):
    for lab in labs:
        wait_for("a connection to NATS", lambda: cluster_status(lab)["connections"] >= count, 30)


def wait_for_fault(lab, words):
    wait_for(f"a fault with '{words}'", lambda: words in cluster_status(lab).get("fault", ""), 30)


def wait_for_cost(cost, *labs):
    for lab in labs:
        wait_for(f"a cost of {cost}", lambda: cost_seen(lab, CLIENT) >= cost, 30)
        assert cost_seen(lab, CLIENT) == cost


def wait_for_list(name, client, *labs, is_listed=True):
    for lab in labs:
        wait_for(f"{name} to change", lambda: bool(explain(lab, client)[name]) == is_listed, 30)


def send(lab, count):
    return lanes(lab.connect(), count, AS_CLIENT)


def test_three_gateways_through_a_partition_and_restarts(make_lab, nats):
    nats.start()
    a, b = (start(nats, make_lab(), name) for name in "ab")
    c = start(nats, make_lab(), "c", STATE)
    send(a, 6), send(b, 2), send(c, 1)
    wait_for_cost(9, a, b, c)
    a.gateway.command("suspend", "x-tenant=early")
    wait_for_list("suspensions", "x-tenant=early", b, c)

    nats.cut_off(c)
    send(a, 3), send(c, 2)
    c.gateway.command("reinstate", "x-tenant=early")
    b.gateway.command("quarantine", "add", "x-tenant=late")
    wait_for_cost(12, b)
    wait_for("c to say so", lambda: "going on alone" in c.gateway.log, 30)
    assert "alone" in c.gateway.command("status") and cost_seen(c, CLIENT) == 11
    nats.heal()
    wait_for_cost(14, a, b, c)
    wait_for_list("suspensions", "x-tenant=early", a, b, is_listed=False)
    wait_for_list("quarantine", "x-tenant=late", a, c)

    for cost, store in ((18, "store"), (22, "empty")):
        nats.kill()
        wait_for("a to be alone", lambda: not cluster_status(a)["connected"])
        send(a, 3), send(b, 1)
        nats.start(store)
        wait_for_cost(cost, a, b, c)

    c.gateway.process.kill()
    c.gateway.process.wait()
    start(nats, c, "c", STATE)
    wait_for_list("quarantine", "x-tenant=late", c)
    send(c, 1)
    wait_for_cost(23, a, b)
    assert send(b, 8) == "mmmmmmmq"
    wait_for_list("quarantine", CLIENT, a, c)
    assert send(c, 1) == "q" and "cost > 30, on eu/b" in c.gateway.command("quarantine", "list")
    c.gateway.command("quarantine", "release", CLIENT)
    wait_for_list("quarantine", CLIENT, a, b, is_listed=False)
    assert send(b, 1) == "m"
    for lab in (a, b, c):
        assert not any(cluster_status(lab)["faults"].values())


def test_what_was_ordered_alone_survives_a_crash_and_reaches_the_others(make_lab, nats):
    nats.start()
    a, b = start(nats, make_lab(), "a"), start(nats, make_lab(), "b", STATE)
    for client in ("x-tenant=pardoned", "x-tenant=kept"):
        a.gateway.command("suspend", client)
        wait_for_list("suspensions", client, b)
    nats.kill()
    b.gateway.command("reinstate", "x-tenant=pardoned")
    b.gateway.command("suspend", "x-tenant=new")
    b.gateway.process.kill()
    b.gateway.process.wait()
    start(nats, b, "b", STATE)
    assert explain(b, "x-tenant=kept")["suspensions"][0]["origin"] == "eu/a"
    nats.start()
    wait_for_list("suspensions", "x-tenant=new", a)
    wait_for_list("suspensions", "x-tenant=pardoned", a, b, is_listed=False)

    b.gateway.stop()
    start(nats, b, "b", STATE, {"cluster": None})
    assert explain(b, "x-tenant=new")["suspensions"]
    assert not explain(b, "x-tenant=kept")["suspensions"]


def test_a_reload_keeps_the_sum_and_the_lists(make_lab, nats):
    nats.start()
    a, b = (start(nats, make_lab(), name) for name in "ab")
    send(a, 8), send(b, 2)
    a.gateway.command("suspend", "x-tenant=bad")
    wait_for_cost(10, a, b)
    wait_for_list("suspensions", "x-tenant=bad", b)
    changes = (rule("cost > 20", window="1h"), rule("cost > 20 or errors > 9", window="1h"),
               rule("cost > 20", window="90m"))
    for round_number, change in enumerate(changes, 1):
        for lab, name in ((a, "a"), (b, "b")):
            configure(nats, lab, name, change)
            lab.gateway.command("reload")
            send(lab, 1)
        wait_for_cost(10 + 2 * round_number, a, b)
    assert explain(b, "x-tenant=bad")["suspensions"][0]["origin"] == "eu/a"
    a.gateway.command("reinstate", "x-tenant=bad")
    wait_for_list("suspensions", "x-tenant=bad", b, is_listed=False)
    configure(nats, a, "renamed")
    assert "only a restart can change cluster" in a.gateway.attempt("reload").stderr


def test_two_sites_share_a_quarantine_pool_until_the_origin_dies(make_lab, nats):
    nats.start()
    home, away = make_lab(routed=True), make_lab()
    router, far_side = home.routers["quarantine"], "198.18.8"
    cable(away.gateway_host, "wan0", router, "wan")
    router.add_addresses("wan", f"{far_side}.{ROUTER}/24")
    start(nats, home, "a")
    start(nats, away, "b", {
        "links": {"quarantine": {"device": "wan0", "addresses": [f"{far_side}.{GATEWAY}/24"],
                                 "routes": {"default": f"{far_side}.{ROUTER}"}}},
        "services": {"shop": {"pools": {"quarantine": {
            "servers": [home.server_endpoint("quarantine")]}}}},
    }, site="us", lease="3s")
    wait_until_connected(home, away)
    assert send(home, 31).endswith("mq")
    wait_for_list("quarantine", CLIENT, away)
    assert cost_seen(away, CLIENT) == 0 and send(away, 1) == "q"
    assert len(home.quarantine.requests) == 2 and not away.quarantine.requests

    home.gateway.stop()
    wait_for_list("quarantine", CLIENT, away, is_listed=False)
    assert send(away, 1) == "m"


def test_a_box_starts_alone_and_shrugs_off_bad_messages(lab, nats):
    start(nats, lab, "a")
    wait_for_fault(lab, "cannot connect")
    assert send(lab, 1) == "m" and f"going on alone; {URL}" in lab.gateway.log
    nats.start(store=None)
    wait_for_fault(lab, "JetStream does not answer")
    nats.kill()
    nats.start()
    wait_until_connected(lab)
    assert "connected to" in lab.gateway.command("status")
    stream, = nats.monitor("/jsz?streams=1&config=1")["account_details"][0]["stream_detail"]
    assert (stream["name"], stream["config"]["max_age"]) == ("KV_spillway", 3600 * 10**9)

    stranger = nats.dial().send(b'CONNECT {"verbose": false}\r\n')
    for subject, body in (("spillway.site.eu", b""), ("spillway.all", b"\1" * 100_000),
                          ("$KV.spillway.what", b"\1"), ("spillway.site.eu", b"\2")):
        stranger.send(b"PUB %b %d\r\n%b\r\n" % (subject.encode(), len(body), body))
    wait_for("them to be refused", lambda: sum(cluster_status(lab)["faults"].values()) == 4)
    assert cluster_status(lab)["faults"]["other_version"] == 1
    assert cluster_status(lab)["connections"] == 1


def shows_no_secret(lab):
    statuses = lab.gateway.command("status") + lab.gateway.command("status", "--json")
    return SECRET not in lab.gateway.log + statuses


def test_tls_proves_both_ends_and_a_password_is_read_anew(lab, nats):
    authority = issue(lab.directory, "authority")
    ours, right, wrong = (issue(lab.directory, name, by=authority, subject="/O=lab")
                          for name in ("box", ADDRESS, "elsewhere.example"))

    def serve_as(identity):
        nats.kill()
        nats.start(authorization={"user": "box", "password": SECRET},
                   tls={"cert_file": str(identity.certificate), "key_file": str(identity.key),
                        "ca_file": str(authority.certificate), "verify": True, "timeout": 10})

    password = lab.directory / "password"
    password.write_text(f"{SECRET}-not\n")
    serve_as(right)
    start(nats, lab, "a", user="box", password_file="password",
          tls={"ca": str(authority.certificate), **ours.settings})
    wait_for_fault(lab, "Authorization Violation")
    assert shows_no_secret(lab)
    serve_as(wrong)
    password.write_bytes(f"{SECRET}\r\n".encode("utf-16"))
    wait_for_fault(lab, "mismatch")
    serve_as(right)
    wait_until_connected(lab)
    assert shows_no_secret(lab)


def test_a_token_in_a_url_is_not_shown_and_servers_are_tried_in_turn(lab, nats):
    start(nats, lab, "a", nats=[f"nats://{SECRET}@{ADDRESS}:{port}" for port in (9, PORT)])
    wait_for_fault(lab, "cannot connect")
    assert shows_no_secret(lab)
    nats.start(authorization={"token": SECRET})
    wait_until_connected(lab)
    assert cluster_status(lab)["nats"] == URL and shows_no_secret(lab)


def test_a_creds_file_signs_in(lab, nats):
    settings, creds = make_accounts()
    lab.directory.joinpath("box.creds").write_text("\ufeff" + creds, newline="\r\n")
    nats.start(**settings)
    wait_until_connected(start(nats, lab, "a", credentials_file="box.creds"))
    assert cluster_status(lab)["connected"]


@pytest.mark.parametrize("settings, message", [
    ("token_file: missing", "cannot read cluster.token_file"),
    ("token_file: bad", "must hold one line"),
    ("credentials_file: bad", "not a NATS .creds file"),
    ("tls: {ca: bad}", "holds no certificate"),
    ("tls: {certificate: bad, key: bad}", "must be a pair"),
])
def test_check_names_a_file_that_cannot_be_used(tmp_path, settings, message):
    tmp_path.joinpath("bad").write_text(f"{SECRET}\n{SECRET}\n")
    config = tmp_path / "gateway.yaml"
    config.write_text(f'services: {{a: {{}}}}\ncluster: {{nats: "{URL}", name: a, {settings}}}')
    done = subprocess.run([BINARY, "check", "-c", config], capture_output=True, text=True)
    assert done.returncode == 1 and message in done.stderr and SECRET not in done.stderr
