"""Groups, schedules and the allow and block lists, live and offline."""
import datetime
import json
import subprocess

from access_logs import combined, feed, objects
from lab.gateway import BINARY
from lab.messages import request
from support import clients, lanes, rule, service, workers

NAMED = clients(identify_by=["header:X-Tenant"])


def statuses(lab, client, *fields):
    """Over enough connections to meet every worker."""
    return {lab.connect(client).ask("/", *fields).status for _ in range(8)}


def test_commands_change_the_lists_on_every_worker_at_once(lab):
    command = lab.start(workers(3), NAMED, rule("requests > 0", "reject"),
                        clients(block=["203.0.113.0/24"])).gateway.command
    command("allow", "add", "X-Tenant=acme")
    assert statuses(lab, 17, "X-Tenant: acme") == {200} and statuses(lab, 17) == {429}
    assert command("block", "add", "198.18.0.17/30") == "198.18.0.16/30 is now on the block list.\n"
    assert statuses(lab, 17, "X-Tenant: acme") == {403}
    assert statuses(lab, 20, "X-Tenant: acme") == {200}
    assert "keeps it blocked" in command("allow", "add", "198.18.0.18")
    assert "blocked" in command("explain", "198.18.0.19")
    assert json.loads(command("block", "list", "--json"))["blocked"] == [
        {"client": "203.0.113.0/24", "listed_by": "config"},
        {"client": "198.18.0.16/30", "listed_by": "operator"}]
    command("block", "remove", "198.18.0.16/30")
    command("allow", "remove", "x-tenant=acme")
    assert statuses(lab, 17, "X-Tenant: acme") == {429} and statuses(lab, 18) == {200}


def test_a_sanction_that_the_allow_list_overrides_says_so(lab):
    gateway = lab.start(NAMED, clients(allow=["198.18.0.16/30", "x-tenant=acme"])).gateway
    for words, is_allowed in ((("suspend", "198.18.0.17"), True),
                              (("quarantine", "add", "x-tenant=acme"), True),
                              (("suspend", "198.18.0.20"), False)):
        assert ("on the allow list" in gateway.attempt(*words).stderr) == is_allowed
        assert ("on the allow list" in gateway.command("explain", words[-1])) == is_allowed


def test_a_change_that_cannot_be_made_says_why(lab):
    lab.start(NAMED, clients(block=["203.0.113.0/24"]))
    for words, cause in ((("remove", "203.0.113.0/24"), "is in the config"),
                         (("remove", "203.0.113.1"), "has no entry 203.0.113.1"),
                         (("add", "10.0.0.0/33"), "a range such as"),
                         (("add", "x-tenent=a"), 'did you mean "x-tenant"?')):
        done = lab.gateway.attempt("block", *words)
        assert done.returncode == 1 and cause in done.stderr


def test_thousands_of_ranges_are_looked_up_in_both_families(lab):
    others = [f"10.{n // 256}.{n % 256}.0/25" for n in range(2000)]
    others += [f"2001:db9:{n:x}::/48" for n in range(2000)]
    lab.start(clients(block=[*others, "198.18.0.10/31", "2001:db8::10/127"]))
    for listener in ("198.18.0.1", "2001:db8::1"):
        assert [lab.connect(n, listener).ask().status for n in (11, 12)] == [403, 200]


def test_a_closed_service_refuses_strangers_before_its_servers(lab):
    lab.start(service(admit="listed"), rule("requests > 1"),
              clients(groups=[{"match": [lab.client_address(10)], "tenant": "acme"}]))
    refusal = lab.connect(11).ask()
    assert refusal.status == 403 and "only listed" in json.loads(refusal.body)["detail"]
    assert lanes(lab.connect(10), 2) == "mq" and len(lab.main.requests) == 1
    explained = json.loads(lab.gateway.command("explain", lab.client_address(10), "--json"))
    assert explained["tenant"] == "acme"


def test_guessing_at_admitted_names_counts_against_the_address(tmp_path):
    config = {**service(admit=["key=right"]), **rule("denied >= 2", "reject")}
    config["clients"]["identify_by"] = ["query:key"]
    config["profiles"]["standard"]["per"] = "address"
    keys = ["a", "right", "b", "right"]
    (tmp_path / "config").write_text(json.dumps(config))
    done = feed([combined(at, f"/?key={key}") for at, key in enumerate(keys)],
                "replay", "--json", "-c", tmp_path / "config")
    assert [(record["verdict"], record.get("rule")) for record in objects(done)] == [
        ("rejected", None), ("main", None), ("rejected", None), ("rejected", "denied >= 2")]


def test_a_live_schedule_follows_the_wall_clock(lab):
    today = datetime.datetime.now(datetime.timezone.utc)

    def on_days(first, last, limit):
        days = "-".join((today + datetime.timedelta(n)).strftime("%a") for n in (first, last))
        return {"applies": {"days": days}, "rules": [{"when": limit, "then": "reject"}]}

    profiles = {"now": on_days(0, 1, "requests > 2"), "later": on_days(2, 6, "requests > 1")}
    lab.start(clients(profiles=list(profiles)), {"profiles": profiles})
    assert lanes(lab.connect(), 3) == "mmr"


OFFLINE = """
clients:
  identify_by: [secret-query:key]
  block: [198.51.100.0/24, key=revoked]
  allow: [10.0.0.0/8]
  groups: [{match: [192.0.2.0/28], kind: partner, profiles: [office]}]
profiles:
  office:
    applies: {kinds: [partner], days: mon-fri, hours: 09:00-17:00, zone: Europe/Berlin}
    rules: [{when: requests > 0, then: quarantine}]
"""
CASES = [  # the clocks go forward between the two Fridays
    ("2026-03-27T07:30:00Z", "192.0.2.1", "/", "main"),
    ("2026-04-03T07:30:00Z", "192.0.2.2", "/", "quarantine"),
    ("2026-04-03T07:30:01Z", "192.0.2.99", "/", "main"),
    ("2026-04-03T07:30:02Z", "198.51.100.7", "/?key=fine", "rejected"),
    ("2026-04-03T07:30:03Z", "10.0.0.1", "/?key=revoked", "rejected"),
]


def test_try_and_replay_agree_and_show_no_secret(tmp_path):
    def spillway(name, *words, text):
        shown = subprocess.run([BINARY, name, "-c", str(config), "-", *words], input=text,
                               capture_output=True, check=True).stdout.decode()
        assert "fine" not in shown and "revoked" not in shown
        return shown

    config = tmp_path / "policy.yaml"
    config.write_text(OFFLINE)
    log = "\n".join(json.dumps({"time": at, "remote_addr": source, "request": f"GET {target}"})
                    for at, source, target, _ in CASES)
    replayed = spillway("replay", "--json", text=log.encode()).splitlines()
    assert [json.loads(line)["verdict"] for line in replayed] == [case[-1] for case in CASES]
    assert json.loads(replayed[-1])["target"] == "/?key=***"
    for at, source, target, verdict in CASES:
        shown = spillway("try", "--at", at, "--from", source, text=request(target))
        assert ["verdict", verdict] in [line.split()[:2] for line in shown.splitlines()]
