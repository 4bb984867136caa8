"""Writes a target's first inputs: seeds.py TARGET DIRECTORY. Each C file describes its format."""
import base64
import datetime
import gzip
import hmac
import json
import random
import re
import socket
import struct
import sys
from pathlib import Path
from unittest import mock

ROOT = Path(__file__).resolve().parents[2]
sys.path += [str(ROOT / "tools"), str(ROOT / "tests/system")]

import access_logs  # noqa: E402
import captures  # noqa: E402
from lab.messages import answer, chunked, request  # noqa: E402

NOW = access_logs.START
SECRET = "the secret that seeds.py has too"
CHUNKED = "Transfer-Encoding: chunked"
JSON = rb'{"a": [{"b": "\u00e9\ud83d\ude00\n"}, null, true, -1.5e3], "n": "7", "A": {}}'
MULTIPART = (b'--b\r\nContent-Disposition: form-data; name="a"\r\n\r\n1,2\r\n--b\r\n'
             b'Content-Disposition: form-data; name=a; filename="f"\r\n'
             b'Content-Type: text/plain\r\n\r\nx\r\n--b--\r\n')
WSDL = ("<definitions xmlns='http://schemas.xmlsoap.org/wsdl/'><import location='a?b&amp;c#d'/>"
        '<import location="//shop.example:80/&#97;"/><service><port><address a="\'" location = '
        "'http://h/a' xmlns='http://schemas.xmlsoap.org/wsdl/soap/'/></port></service>"
        "</definitions>")
PREFACES = [b"PROXY TCP4 192.0.2.1 192.0.2.2 4000 80\r\n", b"PROXY UNKNOWN\r\n",
            b"PROXY TCP6 2001:db8::1 ::ffff:192.0.2.2 4000 80\r\n",
            b"\r\n\r\n\0\r\nQUIT\n\x21\x11\0\x10" + bytes(range(12)) + b"\x04\0\x01x"]


def parts(*each):
    return b"\n%%\n".join(each)


def sized(width, body):
    return len(body).to_bytes(width, "big") + body


def client_hello(record_size=1000):
    name = b"\0\0" + sized(2, sized(2, b"\0" + sized(2, b"shop.example")))
    body = (b"\3\3" + bytes(32) + sized(1, b"id") + sized(2, b"\x13\1") + sized(1, b"\0")
            + sized(2, b"\0\x2b" + sized(2, b"\2\3\4") + name))
    hello = b"\1" + sized(3, body)
    return b"".join(b"\x16\3\1" + sized(2, hello[at:at + record_size])
                    for at in range(0, len(hello), record_size))


def requests():
    return [
        request("/items/1,2/a/../%62.x?key=k%41", "Cookie: id=\"7\"; a=b", "X-Tenant: t"),
        request("http://h:80//a?a=2026-03-01T10:00:00%2B01:00&a=1772445000", host="[::1]:80"),
        request("/?a=Sun,+01+Mar+2026+10:00:00+GMT", "X-Forwarded-For: 1.2.3.4:5, [::1]"),
        request("/", "Connection: upgrade, a, close", "Upgrade: websocket", "A: 1", "TE: x"),
        request("/json", "Content-Type: application/json", method="POST", body=JSON),
        request("/form", "Expect: 100-continue", method="PUT", body=b"a=1%2C2&b=x+y&a"),
        request("/form", "Content-Type: multipart/form-data; boundary=b", method="POST",
                body=MULTIPART),
        request("/json", CHUNKED, method="POST") + b'1;a="b"\r\n \r\n' + chunked(JSON, 20, "T: 1"),
        b"OPTIONS * HTTP/1.0\r\nConnection: keep-alive\r\n\r\n",
        b"GET /a b HTTP/1.1\nHost : h\nContent-Length: 1,\n 1\n\nx", b"GET /old\r\n",
        request("h:443", method="CONNECT"), request(method="HEAD"),
        b"PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n",
    ]


def answers():
    return [answer(body=b"ok"), answer(CHUNKED, body=None) + chunked(b"abcdef", 4, "T: 1"),
            answer(status=100, body=None) + answer(status=204, body=None),
            answer("Upgrade: websocket", "Connection: upgrade", status=101, body=None),
            b"HTTP/1.0 200\r\n\r\nuntil the end", b"HTTP/1.1 200 OK\nContent-Length : 1\n\nx"]


def http():
    return [*requests(), *answers(), *PREFACES, client_hello(), client_hello(9), JSON, MULTIPART,
            WSDL.encode(), WSDL.encode("utf-16"),
            b'sig=("@path" "x";a=1);a="q\\"";b=?1, d=:YQ==:, e=1.5;f=@1, g=%"%c3%a9", t=a/b',
            b'text/plain; charset="utf-8"; boundary=b']


def session_token():
    sealed = struct.pack("!QQ", (NOW + 60) * 10**9, 0) + sized(1, b"shop") + b"alice"
    sealed += hmac.digest(hmac.digest(SECRET.encode(), b"session tokens", "sha256"), sealed,
                          "sha256")
    return "sws1_" + base64.urlsafe_b64encode(sealed).decode().rstrip("=")


def signatures():
    import signers  # slow, and needed only here

    clock = mock.Mock(wraps=datetime)
    clock.datetime.utcnow = lambda: datetime.datetime.utcfromtimestamp(NOW)
    digest = signers.content_digest(b"body")
    covered = {**signers.USUAL, "@query": "?a=1", '@query-param;name="a"': "1",
               "@target-uri": signers.ORIGIN + "/?a=1", "content-digest": digest}
    with (mock.patch("time.time", lambda: NOW), mock.patch("botocore.auth.datetime", clock),
          mock.patch("signers.secret_of", lambda _: SECRET)):
        return [
            signers.sigv4("/a%20b/../c?b=2&a=1&a", fields={"X-A": " x  y "}),
            signers.sigv4(method="POST", body=b"body"), signers.with_declared_hash(b"body"),
            signers.sigv4("/a%20b//c", service="s3", signer=signers.auth.S3SigV4Auth),
            signers.presigned("/a?b=1"), request("/", *signers.signature_fields()),
            request("/?a=1", f"Content-Digest: {digest}", *signers.signature_fields(
                covered, more=f';nonce="n";expires={NOW + 9};alg="hmac-sha256"'), body=b"body"),
            request("/", signers.bearer(sub="alice", nbf=NOW, aud=["shop"])),
            request("/", signers.bearer("IDP", header={}, iss="idp", sub="bob", aud="files")),
            request("/", "Spillway-Session: " + session_token()),
            request("/?a=1&session=" + session_token()), request("/?" + session_token()),
        ]


def rules():
    return [
        b"cost > limit", b"requests >= 10 and not quarantined or errors / requests > 0.5",
        b"(duration > patience * 2 or bytes >= 1MB + room) and concurrent != 1", b"10 * 1.5KiB",
        b"100 < cost and gap < 1m30s", parts(b"max(1, 11 - len(query.prefix))", "é".encode()),
        parts(b"1 + age(query.since, 30d) / 1d", b"2026-02-22T22:00:00.5+01:00"),
        parts(b"age(header.A, 1) + age(cookie.b, 1)", b"Sunday, 22-Feb-26 22:00:00 GMT",
              b"Sun Feb 22 22:00:00 2026"),
        parts(b"if(has(json.a.'b.c'), -num(form.n, 1), log2(count(path.id)))", b"", b"-.5e3"),
        parts(b"user == 'a\\'b' or method != \"GET\"", b"a'b"), b"min(body_bytes / 1KB, 0 / 0)",
    ]


def zone_file(footer):
    def block(time_format):
        return (struct.pack("!4sc15x6I", b"TZif", b"2", 0, 0, 0, 2, 2, 2)
                + struct.pack(f"!2{time_format}2B", -9, NOW, 1, 0)
                + struct.pack("!iBBiBB", 3600, 0, 0, 7200, 1, 0) + b"A\0")

    return block("i") + block("q") + b"\n" + footer + b"\n"


def otlp_exports():
    def field(number, *content):
        return bytes([number << 3 | 2]) + sized(1, b"".join(content))

    def attribute(key):
        return [{"key": key, "value": {"stringValue": "caf\u00e9"}}]

    span = {"traceId": "1" * 32, "spanId": "2" * 16, "traceState": "a=1,spillway=" + "3" * 16,
            "name": "q", "startTimeUnixNano": "1700000000000000000", "end_time_unix_nano": 1.7e18,
            "status": {"code": 2}, "attributes": attribute("db.system")}
    text = json.dumps({"resourceSpans": [{"resource": {"attributes": attribute("service.name")},
                                          "scopeSpans": [{"spans": [span]}]}]}).encode()
    named = field(1, b"service.name"), field(2, field(1, b"shop"))
    binary = field(1, field(1, field(1, *named)), field(2, field(
        2, field(1, b"1" * 16), field(2, b"2" * 8), field(3, b"a=1"), field(5, b"q"),
        struct.pack("<BQBQ", 7 << 3 | 1, 1, 8 << 3 | 1, 9), field(9, *named),
        field(15, b"\x18\2"))))
    return [text, binary, gzip.compress(binary[:9], mtime=0) + gzip.compress(binary[9:], mtime=0)]


def notations():
    parent = f"traceparent: 00-{'1' * 32}-{'2' * 16}-01"
    by_reader = [
        [b"2024-02-29T23:59:60.123456789-01:30", b"1970-01-01 00:00:00Z", b"20260302T100000Z",
         b"Sun, 06 Nov 1994 08:49:37 GMT", b"Sunday, 06-Nov-94 08:49:37 GMT",
         b"Sun Nov  6 08:49:37 1994"],
        [b"1d 2.5h30m1ns", b"213503d23h", b"1.5 GiB", b"18446744073709551615", b"12.5e-3"],
        [zone_file(footer) for footer in (b"", b"<+0330>-3:30", b"A-1B,M3.5.0,M10.5.0/3",
                                          b"A3B2,J300/-1:30:15,59/167")],
        [b'db;dur=53.2;desc="a, \\"b", cache;error, x;dur="1e3"',
         b"cpu=12.5, disk_ops=3e11; disk_bytes=1MiB, cost=5, cpu=9d"],
        [request("/", parent, "tracestate: a=1, 0b@c=2,a=3", "TraceState: spillway=" + "0" * 16),
         request("/", parent.replace("00", "01") + "-more",
                 "tracestate: " + ",".join(f"key{n}=1234567890" for n in range(33)))],
        otlp_exports(),
    ]
    return [bytes([reader]) + seed for reader, seeds in enumerate(by_reader) for seed in seeds]


def config():
    """The shipped examples, and those in the manual."""
    examples = [path.read_text() for path in sorted(ROOT.glob("config/*.yaml"))]
    for page in sorted(ROOT.glob("docs/*.md")):
        examples += re.findall(r"```yaml\n(.*?)```", page.read_text(), re.DOTALL)
    whole = [text if "services:" in text else "services: {api: {}}\n" + text for text in examples]
    return [text.encode() for text in whole] + ["services: &a {api: {}}\r\n".encode("utf-16")]


def logs():
    flat = {"time": "2026-03-02T10:00:00Z", "remote_addr": "[::1]:80", "status": "200",
            "request": "GET /a?b HTTP/1.1", "request_time": 0.25, "http_x_tenant": "\u00e9"}
    lines = [access_logs.combined(1, '/\\x22\\"', more=" 0.012") + access_logs.combined(0),
             "shop:80 " + access_logs.combined(0, client="host.example", size="-"),
             access_logs.caddy(0.5, headers={"Cookie": ["a", "b"]}, duration=0.1, size=3),
             json.dumps(flat) + "\r\n"]
    return [line.encode(encoding) for line in lines for encoding in ("utf-8", "utf-16")]


def capture_files():
    packets = captures.exchange("/", 4000)[2:4]
    plain = captures.at(0, packets)
    files = [captures.pcap(plain), captures.pcap(plain, ">", nanoseconds=True),
             captures.pcapng(plain), logs()[0],
             captures.pcapng(plain[:1] + captures.at(1, packets, captures.RAW), ">", 0x8a, 5)]
    return files + [gzip.compress(each, mtime=0) for each in files[2:4]]


def ip6(source, destination, payload, protocol):
    ends = b"".join(socket.inet_pton(socket.AF_INET6, end) for end in (source, destination))
    return struct.pack("!IHBB", 6 << 28, len(payload), protocol, 255) + ends + payload


def frames():
    def ethernet(packet, kind=None, tag=b"", port=0):
        kind = kind or (b"\x86\xdd" if packet[0] >> 4 == 6 else b"\x08\0")
        mended = bytes([port | 2, captures.ETHERNET])
        return mended + bytes([2, 0, 0, 0, 10, 1 + port, 2, 0, 0, 0, 11, 1]) + tag + kind + packet

    def v4(payload, protocol):
        return captures.ip("192.0.2.7", "192.0.2.1", payload, protocol)

    def v6(payload, protocol):
        return ip6("2001:db8::7", "2001:db8::1", payload, protocol)

    syn = struct.pack("!HHIIBBH4x", 4000, 80, 1, 0, 0xa0, 2, 9999) + bytes.fromhex(
        "020405b4 0402 080a0000000100000000 01 030307")
    ours = b"\0\x50" + syn[2:]
    arp = bytes.fromhex("0001 0800 0604 0001 020000000b01 c00002fe 000000000000 c0000201")
    targets = [socket.inet_pton(socket.AF_INET6, each) for each in ("2001:db8::1", "fe80::1")]
    packets = [
        v4(syn, 6), v6(syn, 6), v4(b"\x08" + bytes(20), 1), v6(b"\x80" + bytes(20), 58),
        v4(b"\3\4\0\0\0\0\4\0" + captures.ip("192.0.2.1", "192.0.2.7", ours), 1),
        v6(b"\2\0\0\0\0\0\5\0" + ip6("2001:db8::1", "2001:db8::7", ours, 6), 58),
        v6(b"\x87" + bytes(7) + targets[0] + b"\1\1\2\0\0\0\x0b\1", 58),
        v6(b"\x88\0\0\0\x60\0\0\0" + targets[1] + b"\2\1\2\0\0\0\x0b\1", 58),
        v6(b"\6" + bytes(7) + syn, 0), v4(v6(syn, 6), 41), captures.vxlan(v4(syn, 6)),
    ]
    inner = ethernet(packets[0])[2:]
    packets += [v4(bytes.fromhex(head) + payload, 47) for head, payload in [
        ("2000 0800 00000001", packets[0]), ("1000 88be 00000001 1000000000000000", inner),
        ("1000 22eb 00000001 200000000000000000000000", inner)]]
    packets += [v4(struct.pack("!HH4x", 9, port) + bytes.fromhex(head) + payload, 17)
                for port, head, payload in [
                    (6081, "01006558 00000000 00000000", inner),
                    (37008, "01000001 000a010001", inner),
                    (2152, "34ff0000 00000000 00000085 01000000", packets[0])]]
    wireless = "08" + "00" * 23 + "aaaa03000000 0800"
    links = {0: "02000000", 9: "ff03 0021", 51: "110000000000 0021", 101: "", 105: wireless,
             113: "000000010006" + "00" * 8 + "0800", 127: "0000080000000000" + wireless,
             192: "0000080065000000", 239: "02000000 ff000900", 276: "0800" + "00" * 18}
    return [
        *map(ethernet, packets), ethernet(arp, b"\x08\6"),
        ethernet(arp, b"\x08\6", b"\x81\0\0\x0a", port=1),
        ethernet(b"\0\0\1\x40" + packets[0], b"\x88\x47"),
        parts(*map(ethernet, captures.fragments(packets[0], 1, 16))),
        parts(ethernet(v6(b"\6\0\0\1abcd" + syn[:24], 44)),
              ethernet(v6(b"\6\0\0\x18abcd" + syn[24:], 44))),
        *(bytes([link >> 8 << 6, link & 0xff]) + bytes.fromhex(head) + packets[0]
          for link, head in links.items()),
    ]


def segments():
    def overheard(asked, answered, options):
        steps = [(0, 0x02, b""), (1, 0x12, b""), (options, 0x18, asked), (1, 0x18, answered),
                 (0, 0x18, request()), (1, 0x11, answer()), (0, 0x11, b"")]
        return b"\1" + parts(*(bytes([how, flags, 0, 0]) + data for how, flags, data in steps))

    dice = random.Random(1)
    asked = [*requests(), PREFACES[0] + request(), client_hello()]
    write, ack, sack, wait = b"\5\xff", b"\1\x10\x7e", b"\2\x08\x10\x08\x08", b"\7\x40"
    lossy = write + ack + sack * 3 + wait + ack + b"\0\x08\x08\0\0\x08\6\0\4\0\0\2\x58\x60\x08\1"
    shutdown, close, fin_acked, fin = b"\x08\1", b"\x08\2", b"\1\1\1\x7e", b"\3\2" + bytes(5)
    endings = [shutdown + fin_acked + fin + close + wait, fin + close + fin_acked]
    return [*(bytes([opening]) + ending for opening in (0, 18) for ending in endings),
            *(overheard(each, dice.choice(answers()), dice.choice([0, 0x80, 0x90]))
              for each in asked),
            *(bytes([opening]) + lossy + dice.randbytes(20) for opening in range(0, 32, 2))]


def cluster():
    def wire(*items):
        return b"".join(map(encode, items))

    def encode(item):
        if isinstance(item, bytes):
            return encode(len(item)) + item
        return bytes([item]) if item < 0x80 else bytes([item & 0x7f | 0x80]) + encode(item >> 7)

    def message(kind, sequence, *body, box=b"s/b"):
        return b"\0" + wire(1, kind, box, 7, sequence, 3600 * second, *body)

    def entry(box, kind, subject, until=0):
        key = f"\1s.{box}.{kind}.{wire(*subject).hex()}\n".encode()
        reason = b"standard", b"cost > 10 or errors > 5", b""
        return key + wire(1, wall, wall, until, *reason, api_print)

    # As tests/unit/cluster/world.c sets up its first box.
    second, run, wall = 10**9, 0x9e3779b97f4a7c15, 20000 * 86400 * 10**9
    api_print = 0x42df96a6  # what bulletin.c makes of the service's name
    client, address = (0, b"x-tenant=t"), (1, socket.inet_aton("192.0.2.1"))
    pulse = message(1, 1, run, 0, 1)
    usage = message(2, 2, b"standard", 0, second, 0b10011, 3600, 0, *client, 1, 0b11, *[9] * 6,
                    *address, 1, 1, 1, 2, 3)
    asking, waiting, release = b"\2\x0f", b"\3\x14\0", b"\4"
    reading, current = b"\5\1", b"\5\2"
    listed = entry("b", "quarantine", (*client, b"", b""))
    return [
        parts(pulse, usage, asking, waiting, release, usage), message(0, 1, box=b"far/b"),
        parts(pulse, listed, asking, waiting, listed.partition(b"\n")[0], reading, current),
        parts(asking, asking, entry("b", "release", (*client, b"", b"")), waiting),
        parts(reading, entry("a", "quarantine", (*client, b"api", b"")), current, waiting),
        parts(asking, asking, reading, entry("a", "quarantine", (*client, b"", b"")), current),
        parts(entry("b", "suspend", (*address, b"", b""), wall + 2 * second), waiting),
    ]


TARGETS = {"captures": capture_files, "cluster": cluster, "config": config, "frames": frames,
           "http": http, "logs": logs, "notations": notations, "rules": rules,
           "segments": segments, "signatures": signatures}

if __name__ == "__main__":
    target, directory = sys.argv[1:]
    for number, seed in enumerate(TARGETS[target]()):
        Path(directory, f"{number:03}").write_bytes(seed)
