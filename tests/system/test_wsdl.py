"""A user's WSDL comes back with that user's token in it."""
import gzip
import sys
from pathlib import Path

import pytest

from lab.messages import answer, chunked, noise, request
from lab.network import LISTEN
from lab.servers import is_listening
from lab.waiting import wait_for
from support import pool, sessions, token_for

SOAP_PORT = 8081

# It is given the token once, and knows nothing of Spillway.
ZEEP = """
import sys, zeep
transport = zeep.Transport()
transport.session.trust_env = False
for url in sys.argv[1:]:
    client = zeep.Client(url, transport=transport)
    print(type(client.service._binding).__name__, client.service.add(2, 3))
"""


def wsdl(ending="", padding=0):
    return ('<definitions xmlns="http://schemas.xmlsoap.org/wsdl/" '
            'xmlns:s="http://schemas.xmlsoap.org/wsdl/soap12/">'
            f'<import location="b.wsdl{ending}"/>{"<message/>" * (padding // 10)}<service><port>'
            f'<s:address location="http://shop.example/a{ending}"/>'
            '</port></service></definitions>').encode()


@pytest.fixture
def guarded(lab):
    lab.start(sessions(), pool(timeout="15s"))
    lab.token = token_for(lab)
    return lab


def fetch(lab, raw, *fields, closes=False):
    lab.main.replies("/a?wsdl", raw, then_closes=closes)
    return lab.connect().ask(f"/a?wsdl&session={lab.token}", *fields)


def test_zeep_carries_the_token_to_spyne(lab):
    host = lab.hosts["main"]
    host.spawn(sys.executable, str(Path(__file__).with_name("soap_server.py")), str(SOAP_PORT),
               log=lab.directory / "spyne.log")
    lab.start(sessions(), pool(servers=[lab.server_endpoint("main", port=SOAP_PORT)]))
    token = token_for(lab)
    wait_for("spyne to listen", lambda: is_listening(host, SOAP_PORT), seconds=30)
    urls = [f"http://{LISTEN[4]}/{path}?wsdl&session={token}" for path in ("soap11", "soap12")]
    assert lab.clients.run(sys.executable, "-c", ZEEP, *urls).stdout.splitlines() == [
        "Soap11Binding 5 for query ''", "Soap12Binding 5 for query ''"]
    assert lab.gateway.status()["requests"]["main"] == 4


@pytest.mark.parametrize("padding", [0, 1_000_000])
def test_every_framing_and_coding_gives_the_same_document(guarded, padding):
    plain, hints = wsdl(padding=padding), answer(status=103, body=None)
    packed = ["Content-Encoding: gzip", "Transfer-Encoding: chunked"]
    for raw, closes in [
            (answer(body=plain), False),
            (answer("Padding: " + "x" * 5000, body=plain), False),
            (answer(packed[1], body=None) + chunked(plain, 77, "Late: 1"), False),
            (answer(*packed, body=None) + chunked(gzip.compress(plain), 50), False),
            (answer(body=None) + plain, True)]:
        reply = fetch(guarded, raw, closes=closes)
        assert reply.body == wsdl("?" + guarded.token, padding) and not reply["Content-Encoding"]
    guarded.main.replies("/a?wsdl", hints + answer(body=plain))
    connection = guarded.connect().send(request(f"/a?wsdl&{guarded.token}") * 2)
    assert [guarded.token.encode() in connection.read_answer().body for _ in range(4)] == [
        False, True, False, True]


def test_no_cache_keeps_it_and_no_validator_stands_for_it(guarded):
    cached = ['ETag: "1"', "Cache-Control: public", "Last-Modified: Mon, 02 Mar 2026 10:00:00 GMT"]
    asked = ['If-None-Match: "1"', "Range: bytes=0-9", "Accept-Encoding: br"]
    reply = fetch(guarded, answer(*cached, "Content-Type: text/xml", body=wsdl()), *asked)
    assert dict(reply.fields) == {"content-type": "text/xml", "cache-control": "private, no-store",
                                  "content-length": str(len(reply.body))}
    assert set(dict(guarded.main.requests[0].fields)) == {
        "host", "x-forwarded-for", "spillway-user", "spillway-assertion"}


@pytest.mark.parametrize("table_sizes", [{}], ids=["defaults"])
def test_any_other_answer_passes_as_it_is(guarded):
    for status, body in [(200, noise(300_000)), (200, b""), (404, wsdl()), (200, wsdl()[:-1]),
                         (200, wsdl(padding=4 << 20))]:
        reply = fetch(guarded, answer('ETag: "1"', status=status, body=body))
        assert (reply.status, reply["ETag"]) == (status, '"1"') and reply.body == body
    assert guarded.gateway.status()["events"]["wsdl_unreadable"] == 2
    with pytest.raises(ConnectionError):
        fetch(guarded, answer(body=wsdl())[:-1], closes=True)


def test_a_stalled_document_is_the_servers_fault(lab):
    lab.start(sessions(), pool(timeout="200ms"))
    lab.token = token_for(lab)
    assert fetch(lab, answer(body=wsdl())[:-1]).status == 504


def test_fetches_are_bounded_and_end_with_their_clients(guarded):
    server, asked = guarded.main, request(f"/a?wsdl&{guarded.token}")
    server.replies("/a?wsdl", answer(body=wsdl())[:-1])
    stalled = [guarded.connect().send(asked) for _ in range(256)]
    server.wait_for_requests(256)
    assert guarded.connect().send(asked).read_answer().status == 503
    stalled[0].reset()
    wait_for("room for a fetch", lambda: fetch(guarded, answer(body=wsdl())).status == 200)
