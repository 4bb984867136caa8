"""/metrics, and the alert rules and the dashboard that read it."""
import json
import re
import subprocess
import time

import yaml

from lab.gateway import ROOT
from lab.host import Host, cable
from lab.messages import HOST_NAME, answer
from lab.tls import issue, terminating
from support import lanes, pool, service, sessions, workers

ALERTS = ROOT / "config/monitoring/alerts.yaml"
DASHBOARD = ROOT / "config/monitoring/dashboard.json"


def promtool(*words, text=None):
    done = subprocess.run(["promtool", *words], input=text, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr


def scrape(lab):
    return lab.curl("--fail", "--unix-socket", str(lab.control_socket), "http://localhost/metrics")


def samples_in(text):
    """Rows of name, labels and value."""
    return [(name, dict(re.findall(r'(\w+)="([^"]*)"', labels)), float(value))
            for name, labels, value in re.findall(r"^spillway_(\w+)(\S*) (\S+)$", text, re.M)]


def total(text, name, **labels):
    values = [value for other, its, value in samples_in(text)
              if other == name and labels.items() <= its.items()]
    assert values, (name, labels)
    return sum(values)


def test_requests_are_counted_by_service_and_verdict_over_all_workers(lab):
    blog = service("blog", listen=["198.18.0.1:80"], hosts=["blog.test"],
                   pools={"main": [lab.server_endpoint("main")]})
    lab.start(workers(2), service(hosts=["shop.test"]), blog)
    assert [lab.connect().ask(host="shop.test").status for _ in range(2)] == [200] * 2
    lab.gateway.command("quarantine", "add", lab.client_address())
    assert [lab.connect().ask(host="shop.test").status for _ in range(7)] == [200] * 7
    assert lab.connect(11).ask(host="blog.test").status == 200
    assert lab.connect(12).ask(host="elsewhere.test").status == 421
    text = scrape(lab)
    assert {(labels["service"], labels["verdict"]): value
            for name, labels, value in samples_in(text) if name == "requests_total" and value} == {
        ("shop", "main"): 2, ("shop", "quarantine"): 7, ("blog", "main"): 1, ("", "rejected"): 1}
    assert total(text, "answers_total", service="shop", lane="quarantine", code="2xx") == 7
    assert total(text, "listed_clients", list="quarantine") == 1
    assert lab.client_address() not in text


def test_counts_outlast_reloads_and_their_service(lab):
    def reload(*changes):
        lab.write_config(workers(2), *changes)
        return lab.gateway.attempt("reload").returncode

    renamed = {"services": {"shop": None, "blog": {
        "listen": ["198.18.0.1:80"], "pools": {"main": [lab.server_endpoint("main")]}}}}
    lanes(lab.start(workers(2)).connect(), 3)
    assert reload(renamed) == 0
    lanes(lab.connect(), 2)
    assert reload({"quarentine": {}}) == 1 and total(scrape(lab), "reload_failing") == 1
    assert reload() == 0
    lanes(lab.connect(), 1)
    text = scrape(lab)
    for name in ("requests_total", "answer_latency_seconds_count"):
        assert [total(text, name, service=which) for which in ("shop", "blog")] == [4, 2]
    assert total(text, "reload_failing") == 0


def test_latency_covers_slow_answers_and_those_that_never_come(lab):
    connection = lab.start(pool(timeout="300ms")).connect()
    lab.main.holds("/never")
    lab.main.replies("/missing", answer(status=404))
    began = time.monotonic()
    assert [connection.ask(target).status for target in ("/missing", "/never")] == [404, 504]
    text = scrape(lab)
    assert [total(text, "answers_total", code=f"{n}xx") for n in range(1, 6)] == [0, 0, 0, 1, 1]
    assert total(text, "answer_latency_seconds_bucket", le="0.256") <= 1
    assert total(text, "answer_latency_seconds_bucket", le="+Inf") == 2
    assert total(text, "answer_latency_seconds_count") == 2
    assert 0.29 < total(text, "answer_latency_seconds_sum") < time.monotonic() - began


def everything(lab):
    """Settings that give every metric something to say."""
    lab.directory.joinpath("token").write_text("s3cret")
    cable(lab.gateway_host, "span0", lab.enter_context(Host()), "tap0")
    return [
        terminating(issue(lab.directory, HOST_NAME)), sessions(required=False),
        pool(max_concurrent=8), service(capacity={"requests": 100, "per": "1m"}),
        {"control": {"listen": "127.0.0.1:9180", "token_file": "token"},
         "links": {"span": {"device": "span0", "mirror": True}},
         "log": {"decisions": "decisions.jsonl", "audit": "audit.jsonl"},
         "cluster": {"nats": "nats://127.0.0.1:4222", "name": "a", "site": "eu"},
         "notify": {"webhook": "http://127.0.0.1:9/"},
         "request_types": {"all": {"match": {"path": "/"}, "heavy": {"limits": {"total": "1s"}}}}},
    ]


def queries():
    rules = yaml.safe_load(ALERTS.read_text())["groups"][0]["rules"]
    panels = json.loads(DASHBOARD.read_text())["panels"]
    return [(rule["expr"], rule["annotations"]["summary"]) for rule in rules] + [
        (target["expr"], target["legendFormat"]) for panel in panels for target in panel["targets"]]


def check_query(query, caption, samples):
    """Whatever it selects, groups by or shows must exist."""
    known = {"instance", "job"}
    for name, selector in re.findall(r"spillway_(\w+)(\{[^}]*\})?", query):
        series = [labels for other, labels, _ in samples if other == name]
        assert series, name
        known.update(*series)
        for label, values in re.findall(r'(\w+)(?:=~|!=|=)"([^"$]+)"', selector):
            assert set(values.split("|")) <= {labels[label] for labels in series}, query
    used = re.findall(r"\{\{ ?(?:\$labels\.)?(\w+) ?\}\}", caption)
    used += re.findall(r"\w+", " ".join(re.findall(r"(?:by|without) \(([^)]*)\)", query)))
    assert set(used) <= known, query


def test_every_metric_has_samples_and_the_rules_and_dashboard_use_only_those(lab):
    lanes(lab.start(*everything(lab)).connect(), 1)
    text = lab.gateway_host.run("curl", "--fail", "--noproxy", "*", "127.0.0.1:9180/metrics").stdout
    promtool("check", "metrics", text=text)
    samples = samples_in(text)
    series = [(name, *labels.items()) for name, labels, _ in samples]
    assert len(set(series)) == len(series)
    declared = set(re.findall(r"^# TYPE spillway_(\w+)", text, re.M))
    assert declared == {re.sub("_(bucket|sum|count)$", "", name) for name, *_ in samples}
    manual = ROOT.joinpath("docs/monitoring.md").read_text()
    assert [name for name in declared if f"`{name}`" not in manual] == []
    for query, caption in queries():
        check_query(query, caption, samples)


def test_prometheus_reads_the_rules_and_the_dashboard(tmp_path):
    rules = [{"record": f"query{number}", "expr": query.replace("$__rate_interval", "1m")}
             for number, (query, _) in enumerate(queries())]
    (tmp_path / "all.yaml").write_text(json.dumps({"groups": [{"name": "all", "rules": rules}]}))
    promtool("check", "rules", ALERTS, tmp_path / "all.yaml")


def test_alerts_fire_on_trouble_and_not_before():
    promtool("test", "rules", ROOT / "tests/system/alerts_test.yaml")
