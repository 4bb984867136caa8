"""What each method accepts and refuses. Most cases share one replay of a capture made for them."""
import datetime
import json
import subprocess
import time

import pytest
from botocore import auth
from cryptography.hazmat.primitives import serialization
from cryptography.hazmat.primitives.asymmetric import ec, ed25519, rsa

import captures
from access_logs import combined, feed, objects
from lab.gateway import BINARY
from lab.messages import HOST_NAME, chunked, noise, request
from signers import (USUAL, bearer, by_ecdsa, by_rsa, content_digest, presigned, public_key,
                     secret_key, secret_of, signature_fields, sigv4, with_declared_hash)

ISSUER = "https://idp.example"


class Offline:
    def __init__(self, directory):
        self.directory = directory
        self.keys = [secret_key(directory, account="acme"), secret_key(directory, "BOB")]
        self.settings = {}

    def configure(self, method, **settings):
        service = {"auth": {"methods": [method], "region": "eu-1", **settings}}
        self.config = self.directory / "config.yaml"
        self.config.write_text(json.dumps({"services": {"shop": service}, "keys": self.keys,
                                           **self.settings}))

    def run(self, *words):
        return subprocess.run([BINARY, words[0], "-c", self.config, *words[1:]], text=True,
                              capture_output=True)

    def records(self, requests, later=0):
        """Each request has a connection of its own."""
        second = time.time() + later - captures.START / 10**9
        packets = [packet for port, raw in enumerate(requests, 2000) for packet in captures.at(
            second, captures.conversation(raw, b"HTTP/1.1 204 OK\r\n\r\n", port, "192.0.2.1"))]
        self.directory.joinpath("input.pcap").write_bytes(captures.pcap(packets))
        found = objects(self.run("replay", self.directory / "input.pcap", "--json"))
        return sorted(found, key=lambda record: record["src_port"])

    def expect(self, *cases, later=0):
        """Each case is the user or the failure that a request should come to, and the request."""
        records = self.records([raw for _, raw in cases], later)
        assert [record.get("proof_failure") or record.get("user") for record in records] == [
            wanted for wanted, _ in cases]
        assert all((record["verdict"] == "rejected") == ("proof_failure" in record)
                   for record in records)

    def tried(self, raw, *options):
        self.directory.joinpath("request").write_bytes(raw)
        return self.run("try", self.directory / "request", *options).stdout


@pytest.fixture
def offline(tmp_path):
    return Offline(tmp_path)


@pytest.fixture(scope="module")
def rsa_key():
    return rsa.generate_private_key(65537, 2048)


def changed(raw, old, new):
    assert old in raw
    return raw.replace(old, new, 1)


def with_line(raw, line):
    return changed(raw, b"\r\n", b"\r\n" + line + b"\r\n")


def test_sigv4_takes_what_botocore_signs(offline):
    offline.configure("sigv4")
    targets = ["/", "/a%20b/%E2%82%AC", "//a/./b/../c/", "/a:b@c,d", "/?b=2&a=1&a=&a-b=3&c",
               "/?a=x+y&b=%7e&c=d/e"]
    twice = sigv4(fields={"X-List": "a,b  c"})
    offline.expect(
        *[("alice", sigv4(target)) for target in targets],
        *[("alice", presigned(target)) for target in targets],
        ("alice", sigv4(params={"q": "two words & €", "empty": ""})),
        ("bob", sigv4(key="BOB", method="POST", body=noise(40000))),
        ("alice", with_declared_hash(noise(40000))),
        ("alice", sigv4(fields={"Date": "replaced by botocore"})),
        ("alice", changed(twice, b"a,b  c", b"a\r\nx-list:  b \t c")),
        ("alice", with_line(sigv4(), b"X-Unsigned: 1")))


def test_sigv4_refuses_any_change(offline):
    offline.configure("sigv4")
    plain = sigv4("/a%20b?x=1", fields={"X-Mode": "read"})
    upload = sigv4(method="POST", body=b"amount=1")
    changes = [(b"GET", b"PUT"), (b"%20b", b"%2520b"), (b"x=1", b"x=1&y"), (b"read", b"write"),
               (b"Host: shop", b"Host: bank"), (b"GET /", b"GET http://bank.example/"),
               (b"=ALICE", b"=BOB")]
    offline.expect(
        *[("wrong_signature", changed(plain, *change)) for change in changes],
        ("wrong_signature", with_line(plain, b"X-Mode: write")),
        ("wrong_signature", changed(upload, b"amount=1", b"amount=9")),
        ("wrong_signature", changed(presigned(), b"Expires=3600", b"Expires=7200")),
        ("wrong_body", changed(with_declared_hash(b"amount=1"), b"amount=1", b"amount=9")),
        ("malformed", with_line(plain, b"Connection: x-mode")),
        ("malformed", with_line(plain, b"Authorization: AWS4-HMAC-SHA256 other")),
        ("malformed", with_line(plain, b"X-Amz-Date: 20200101T000000Z")),
        ("malformed", changed(plain, b"Signature=", b"Signature=0")),
        ("malformed", presigned(expires=604801)),
        ("malformed", sigv4("/?" + "a&" * 1025)),
        ("covers_too_little", changed(plain, b"=host;", b"=")),
        ("covers_too_little", sigv4(method="PUT", body=b"1",
                                    fields={"X-Amz-Content-SHA256": "UNSIGNED-PAYLOAD"})),
        ("wrong_scope", sigv4(region="eu-2")),
        ("wrong_scope", sigv4(service="bank")),
        ("unknown_key", sigv4(key="EVE")),
        ("missing", request("/", "Authorization: Basic YTpi")))


def test_sigv4_holds_for_its_time(offline):
    offline.configure("sigv4", clock_skew="2m")
    for later, signed, url in [(-200, "stale", "stale"), (-60, "alice", "alice"),
                               (200, "stale", "alice"), (1100, "stale", "expired")]:
        offline.expect((signed, sigv4()), (url, presigned(expires=1000)), later=later)


def test_s3_has_its_own_paths_and_payloads(offline):
    offline.configure("sigv4", service="s3")
    url = presigned("/b/a%20b", signer=auth.S3SigV4QueryAuth, service="s3", method="PUT")
    odd = sigv4("/b//./a%20b", signer=auth.S3SigV4Auth, service="s3", method="PUT", body=b"12")
    offline.expect(("alice", odd), ("wrong_signature", changed(odd, b"//./", b"/")),
                   ("wrong_signature", sigv4("/a%20b", service="s3")),
                   ("alice", with_line(url, b"Content-Length: 3") + b"any"),
                   ("covers_too_little", with_line(url, b"X-Amz-Acl: public-read")))


def test_no_answer_tells_whether_a_key_exists(offline):
    offline.settings = {"limits": {"signed_body": 10}}
    offline.configure("sigv4")
    for later, body in [(0, b""), (999, b""), (0, bytes(11))]:
        pair = [sigv4(key=key, secret="guess", method="PUT", body=body) for key in ("ALICE", "EVE")]
        known, unknown = offline.records(pair, later)
        assert known["reason"] == unknown["reason"] and known["key"] == "ALICE"


def test_message_signatures_by_every_algorithm(offline, rsa_key):
    edwards, curve = ed25519.Ed25519PrivateKey.generate(), ec.generate_private_key(ec.SECP256R1())
    kinds = {"ed25519": (edwards, edwards.sign), "ecdsa-p256-sha256": (curve, by_ecdsa(curve)),
             "rsa-pss-sha512": (rsa_key, by_rsa(rsa_key, True)),
             "rsa-v1_5-sha256": (rsa_key, by_rsa(rsa_key, False))}
    offline.keys += [public_key(offline.directory, name, private, user=name, algorithm=name)
                     for name, (private, _) in kinds.items()]
    offline.configure("http-signature")
    for name, (_, sign) in kinds.items():
        fields = signature_fields(key=name, sign=sign, more=f';alg="{name}"')
        offline.expect(
            (name, request("/", *fields)), ("wrong_signature", request("/other", *fields)),
            ("wrong_signature", request("/", *signature_fields(key=name, sign=lambda _: b"1"))),
            ("unfit_key", request("/", *signature_fields(key=name, more=';alg="hmac-sha256"'))))


def test_what_a_message_signature_covers(offline):
    offline.configure("http-signature", cover=["@method", "@path", "Content-Digest"])

    def signed(components, *fields, target="/", **settings):
        return request(target, *fields, *signature_fields({**USUAL, **components}, **settings))

    def upload(body, digest, covers=True):
        components = {**USUAL, **({"content-digest": digest} if covers else {})}
        return request("/", "Content-Digest: " + digest, *signature_fields(components), body=body)

    whole_uri = {"@method": "GET", "@target-uri": f"http://{HOST_NAME}/a?b"}
    once = signed({}, more=';nonce="n1"')
    offline.expect(
        ("alice", signed({"x-list": "a, b", "@scheme": "http"}, "X-List: a", "x-list:  b")),
        ("alice", signed({"@query": "?a=b+c", '@query-param;name="a"': "b%20c"}, target="/?a=b+c")),
        ("alice", request("/a?b", *signature_fields(whole_uri))),
        ("alice", request("/", *signature_fields(), host=HOST_NAME.upper() + ":80")),
        ("alice", signed({}, *signature_fields(key="PROXY", label="proxy"))),
        ("alice", upload(b"12", content_digest(b"12"))),
        ("alice", upload(b"12", "md5=:AA==:, " + content_digest(b"12", "sha512"))),
        ("wrong_body", upload(b"13", content_digest(b"12"))),
        ("wrong_body", upload(b"", content_digest(b"12"))),
        ("malformed", upload(b"12", "md5=:AA==:")),
        ("covers_too_little", upload(b"12", content_digest(b"12"), covers=False)),
        ("covers_too_little", request("/", *signature_fields({"@method": "GET"}))),
        ("malformed", signed({"x-absent": ""})),
        ("malformed", signed({"x-list;sf": "a"}, "X-List: a")),
        ("malformed", signed({'@query-param;name="a"': "1"}, target="/?a=1&a=2")),
        ("malformed", changed(signed({}), b'"@path"', b'"@path" "@path"')),
        ("malformed", changed(signed({}), b"created", b"made")),
        ("malformed", changed(signed({}), b"Signature: sig", b"Signature: other")),
        ("stale", signed({}, age=400)), ("stale", signed({}, age=-400)),
        ("expired", signed({}, more=";expires=1")),
        ("wrong_signature", changed(once, b"GET", b"PUT")), ("alice", once), ("replayed", once),
        ("bob", signed({}, key="BOB", more=';nonce="n1"')))


def test_a_nonce_can_be_required(offline):
    offline.configure("http-signature", require_nonce=True)
    offline.expect(("covers_too_little", request("/", *signature_fields())),
                   ("alice", request("/", *signature_fields(more=';nonce="1"'))))


def test_tokens_by_every_algorithm(offline, rsa_key):
    kinds = {"EdDSA": ed25519.Ed25519PrivateKey.generate(), "RS256": rsa_key, "PS256": rsa_key,
             "PS512": rsa_key, "ES256": ec.generate_private_key(ec.SECP256R1()),
             "ES384": ec.generate_private_key(ec.SECP384R1())}
    offline.keys += [public_key(offline.directory, name, private, issuer=ISSUER, algorithm=name)
                     for name, private in kinds.items()]
    offline.configure("jwt")

    def token(name, algorithm=None, **claims):
        claims = {"iss": ISSUER, "sub": "zoë", **claims}
        return request("/", bearer(name, kinds[name], algorithm or name, **claims))

    good, other = token("RS256"), token("RS256", sub="root")
    forged = other.rpartition(b".")[0] + b"." + good.rpartition(b".")[2]
    offline.expect(*[("zoë", token(name)) for name in kinds],
                   ("zoë", good), ("wrong_signature", forged), ("wrong_signature", forged),
                   ("zoë", token("ES384", header={})),
                   ("unfit_key", token("RS256", "PS256")),
                   ("unfit_key", request("/", bearer("RS256", iss=ISSUER, sub="root"))),
                   ("unfit_key", token("EdDSA", iss="https://other.example")),
                   ("unfit_key", token("EdDSA", sub=None)))


def test_a_tokens_claims(offline):
    def token(key="ALICE", **claims):
        return request("/", bearer(key, **{"iss": ISSUER, "aud": "api", **claims}))

    now = int(time.time())
    unsigned = b"Authorization: Bearer eyJhbGciOiJub25lIn0." + token().split(b".")[-2] + b"."
    offline.configure("jwt", issuer=ISSUER, audience="api")
    offline.expect(
        ("alice", token()), ("alice", token(sub="alice", aud=["web", "api"], exp=now + 99.5)),
        ("alice", token(nbf=now + 100)), ("not_yet_valid", token(nbf=now + 999)),
        ("expired", token(exp=now - 2)), ("malformed", token(exp=None)),
        ("malformed", token(exp="never")), ("malformed", token(sub="a\r\nb")),
        ("malformed", token(header={"kid": "ALICE", "crit": ["x"]})),
        ("malformed", with_line(request(), unsigned)),
        ("malformed", request("/", "Authorization: Bearer opaque")),
        ("wrong_audience", token(aud="web")), ("wrong_audience", token(aud=None)),
        ("wrong_issuer", token(iss="other")), ("wrong_issuer", token(iss=None)),
        ("wrong_subject", token(sub="bob")), ("unknown_key", token("EVE")),
        ("wrong_signature", token(private="guess")))
    offline.configure("jwt", required=False)
    offline.expect(("alice", token(aud=None)), ("alice", token(aud="shop")),
                   ("wrong_audience", token()), (None, request()))


def test_try_checks_a_body_and_hides_a_signature(offline):
    offline.configure("sigv4")
    body = noise(100000)
    head = sigv4(method="PUT", body=body).removesuffix(body)
    head = changed(head, b"Content-Length: 100000", b"Transfer-Encoding: chunked")
    record = json.loads(offline.tried(head + chunked(body), "--json"))
    assert [record[name] for name in ("user", "account", "key", "proof")] == [
        "alice", "acme", "ALICE", "sigv4"]
    assert "sigv4: wrong_signature" in offline.tried(head + chunked(body[1:]))

    url = presigned()
    signature = url.partition(b"X-Amz-Signature=")[2][:64].decode()
    tomorrow = datetime.datetime.now(datetime.timezone.utc) + datetime.timedelta(days=1)
    for shown in (offline.tried(url), offline.tried(url, "--json", "--at", tomorrow.isoformat()),
                  json.dumps(offline.records([url]))):
        assert "X-Amz-Signature=***" in shown and signature not in shown


def test_an_access_log_is_not_asked_for_proofs(offline):
    offline.configure("sigv4")
    record, = objects(feed([combined(0)], "replay", "--json", "-c", offline.config))
    assert record["verdict"] == "main"


@pytest.mark.parametrize("encoding, end", [("utf-8", ""), ("utf-8-sig", "\r\n"),
                                           ("utf-16", "\r\n")])
def test_a_secret_reads_the_same_however_it_is_saved(offline, encoding, end):
    offline.directory.joinpath("ALICE").write_bytes((secret_of("ALICE") + end).encode(encoding))
    offline.configure("sigv4")
    offline.expect(("alice", sigv4()))


def test_a_bad_key_fails_check_with_its_file_and_the_cause(offline, rsa_key):
    private = rsa_key.private_bytes(serialization.Encoding.PEM, serialization.PrivateFormat.PKCS8,
                                    serialization.NoEncryption())
    for name, content in {"empty": b"\n", "junk": b"hunter2", "private": private}.items():
        offline.directory.joinpath(name).write_bytes(content)
    public_key(offline.directory, "rsa", rsa_key)
    public_key(offline.directory, "short", rsa.generate_private_key(65537, 1024))
    good = offline.keys
    for kind, file, more, cause in [
            ("secret", "absent", {}, "No such file"), ("secret", "empty", {}, "it is empty"),
            ("secret", "rsa", {}, "no shared secret"), ("public_key", "junk", {}, "no public key"),
            ("public_key", "private", {}, "a private key"), ("public_key", "short", {}, "not 1024"),
            ("public_key", "rsa", {}, "needs an algorithm"),
            ("public_key", "rsa", {"algorithm": "ed25519"}, "does not fit"),
            ("secret", "junk", {"id": "BOB"}, "already a key"),
            ("secret", "junk", {"user": "a\tb"}, "cannot be shown")]:
        offline.keys = [*good, {"id": "K", "user": "u", kind + "_file": file, **more}]
        offline.configure("sigv4")
        done = offline.run("check")
        assert done.returncode == 1 and f"/{file}: " in done.stderr and cause in done.stderr
        assert "hunter2" not in done.stderr
