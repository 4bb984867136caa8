"""TLS that is steered by its server name, and ends at the servers."""
import json
import socket
import ssl

import pytest

from lab.messages import HOST_NAME, Connection, noise
from lab.network import LISTEN, endpoint
from lab.servers import is_listening, nginx_command
from lab.tls import TLS_PORT, connect_securely, issue, trusting
from lab.waiting import wait_for
from support import clients, counted, pool, rule, service
from tls_support import client_hello

SERVER_PORT = 8443
ADDRESSES = [endpoint(address, TLS_PORT) for address in LISTEN.values()]


def passing(lab, **more):
    pools = {name: {"servers": [lab.server_endpoint(name, port=SERVER_PORT)]}
             for name in ("main", "quarantine")}
    return service(listen=ADDRESSES, tls="passthrough", pools=pools, **more)


def start_nginx(lab, name, identity, listen=""):
    """Answers with its name, and with what a PROXY header told it."""
    lab.hosts[name].spawn(*nginx_command(lab.directory / name, f"""
        server {{
            listen {SERVER_PORT} ssl {listen};
            ssl_certificate {identity.certificate};
            ssl_certificate_key {identity.key};
            ssl_protocols TLSv1.3;
            return 200 "{name} $proxy_protocol_addr $proxy_protocol_port
                $proxy_protocol_server_addr $proxy_protocol_server_port";
        }}"""), log=lab.directory / f"{name}.log")
    wait_for("nginx", lambda: is_listening(lab.hosts[name], SERVER_PORT))


def told(connection, **how):
    return connection.ask(**how).body.decode().split()


def listen_raw(lab):
    listener = lab.hosts["main"].open_socket(socket.AF_INET)
    listener.settimeout(15)
    listener.bind(("", SERVER_PORT))
    listener.listen()
    return listener


def accept(lab, listener):
    stream = listener.accept()[0]
    stream.settimeout(15)
    lab.connections.append(Connection(stream))
    return lab.connections[-1]


def test_connections_are_steered_by_name_and_judged_by_address(lab, tmp_path):
    shop, blog = issue(tmp_path, HOST_NAME), issue(tmp_path, "blog.example")
    for name in ("main", "quarantine"):
        start_nginx(lab, name, shop)
    lab.start(passing(lab, hosts=[HOST_NAME]), rule("requests > 2"),
              {"log": {"decisions": "decisions.jsonl"}},
              clients(block=[lab.client_address(13)]),
              service("blog", listen=ADDRESSES, hosts=["blog.example"], tls=blog.settings,
                      pools={"main": [lab.server_endpoint("main")]}))
    context = trusting(shop, blog)
    first = connect_securely(lab, context)
    assert [told(first) for _ in range(5)] == [["main"]] * 5
    assert [told(connect_securely(lab, context)) for _ in range(2)] == [["main"], ["quarantine"]]
    assert told(connect_securely(lab, context, client=11)) == ["main"]

    terminated = connect_securely(lab, context, "blog.example", client=12)
    assert terminated.ask("/post", host="blog.example").body == b"/post"
    assert terminated.ask(host=HOST_NAME).status == 421
    with pytest.raises(ssl.SSLError, match="access denied"):
        connect_securely(lab, context, client=13)
    assert lab.gateway.status()["events"]["tls_passthroughs"] == 4

    log = lab.directory / "decisions.jsonl"
    wait_for("the log", lambda: log.read_text().count('"sni"') == 3)
    records = [record for record in map(json.loads, log.read_text().splitlines())
               if "sni" in record]
    assert [(record["sni"], record.get("method"), record.get("host")) for record in records] == [
        (HOST_NAME, None, None), ("blog.example", "GET", HOST_NAME), (HOST_NAME, None, None)]


@pytest.mark.parametrize("version", ["v1", "v2"])
def test_the_server_is_told_the_clients_address(lab, tmp_path, version):
    shop = issue(tmp_path, HOST_NAME)
    start_nginx(lab, "main", shop, "proxy_protocol")
    lab.start(passing(lab, proxy_protocol=version),
              clients(trusted_proxies=[lab.client_address(11)]))
    for family, address in LISTEN.items():
        assert told(connect_securely(lab, trusting(shop), to=address, from_port=4711)) == [
            "main", lab.client_address(family=family), "4711", address, "443"]
    relayed = connect_securely(lab, trusting(shop), client=11,
                               preface=b"PROXY TCP6 2001:db8:9::1 2001:db8::1 99 443\r\n")
    assert told(relayed)[1:4] == ["2001:db8:9::1", "99", "::ffff:" + LISTEN[4]]


def test_every_byte_passes_as_it_is_after_a_dead_server_is_skipped(lab):
    listener = listen_raw(lab)
    servers = [lab.server_endpoint("main", port=port) for port in (1, SERVER_PORT)]
    lab.start(passing(lab, hosts=["*.example"]), pool(servers=servers))
    body = client_hello()[5:]
    records = [b"\x16\x03\x01\x00%c%b" % (len(body[at:at + 9]), body[at:at + 9])
               for at in range(0, len(body), 9)]
    client = lab.connect(port=TLS_PORT)
    for record in records:
        client.send(record)
    client.send(noise(30_000)).half_close()
    server = accept(lab, listener)
    assert server.read_to_end() == b"".join(records) + noise(30_000)
    server.send(noise(40_000)).close()
    assert client.read_to_end() == noise(40_000)

    with pytest.raises(ssl.SSLError, match="unrecognized name"):
        connect_securely(lab, trusting(), "example.org")
    listener.close()
    with pytest.raises(ssl.SSLError, match="internal error"):
        connect_securely(lab, trusting())


def test_a_connection_holds_its_seat_and_is_measured_when_it_ends(lab):
    listener = listen_raw(lab)
    lab.start(passing(lab), pool(max_concurrent=1), rule("bytes > 10KB", "reject"))
    hello = client_hello()
    first = lab.connect(port=TLS_PORT).send(hello)
    server = accept(lab, listener)
    lab.connect(11, port=TLS_PORT).send(hello)
    counted(lab, "events", "pool_queued")
    server.send(noise(20_000)).half_close()
    assert first.read_to_end() == noise(20_000)
    first.close()
    assert accept(lab, listener).read(len(hello)) == hello
    with pytest.raises(ssl.SSLError, match="access denied"):
        connect_securely(lab, trusting())
