"""What `check` makes of certificates and keys."""
import json
import subprocess

import pytest

from lab.gateway import BINARY
from lab.tls import issue, openssl


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("certificates")
    good = issue(folder, "good")
    issue(folder, "other")
    issue(folder, "expired", days=-1)
    issue(folder, "weak", kind=("rsa:1024",))
    certificate, key = good.certificate.read_text(), good.key.read_text()
    files = {
        "both.pem": (key + certificate).encode(),
        "notepad.pem": certificate.replace("\n", "\r\n").encode("utf-8-sig"),
        "wide.key": key.replace("\n", "\r\n").encode("utf-16"),
        "good.cer": openssl("x509", "-in", good.certificate, "-outform", "DER"),
        "good.der": openssl("pkey", "-in", good.key, "-outform", "DER"),
        "locked.key": openssl("pkey", "-in", good.key, "-aes128", "-passout", "pass:secret"),
        "cut.pem": (certificate + certificate[:300]).encode(),
        "cut.key": key[:100].encode(),
        "empty": b"",
    }
    for name, content in files.items():
        (folder / name).write_bytes(content)
    return folder


def check(folder, hosts=(), **tls):
    config = folder / "gateway.yaml"
    config.write_text(json.dumps({"services": {"shop": {"tls": tls, "hosts": hosts}}}))
    return subprocess.run([BINARY, "check", "-c", config], capture_output=True, text=True,
                          timeout=30)


@pytest.mark.parametrize("tls", [
    {"certificate": "both.pem"},
    {"certificate": "notepad.pem", "key": "wide.key", "client_ca": "notepad.pem"},
    {"certificate": "good.cer", "key": "good.der", "client_ca": "good.cer"},
])
def test_files_are_read_as_people_save_them(folder, tls):
    done = check(folder, ["good"], **tls)
    assert (done.returncode, done.stderr) == (0, "")


@pytest.mark.parametrize("changes, message", [
    ({"certificate": "missing.pem"}, "missing.pem: No such file"),
    ({"certificate": "."}, "Is a directory"),
    ({"certificate": "/dev/zero"}, "/dev/zero is over 4 MiB"),
    ({"certificate": "empty"}, "empty holds no certificate"),
    ({"certificate": "good.key"}, "good.key holds no certificate, in PEM or DER; it holds a key"),
    ({"certificate": "cut.pem"}, "cut.pem is damaged"),
    ({"certificate": "expired.pem", "key": "expired.key"}, "expired.pem expired at 20"),
    ({"certificate": "weak.pem", "key": "weak.key"}, "weak.pem cannot be used (ee key too small)"),
    ({"key": "other.key"}, "other.key does not match the certificate in"),
    ({"key": "weak.key"}, "weak.key does not match the certificate in"),
    ({"key": "good.pem"}, "good.pem holds no private key"),
    ({"key": "locked.key"}, "locked.key is encrypted"),
    ({"key": "cut.key"}, "cut.key is damaged"),
    ({"client_ca": "other.key"}, "other.key holds no certificate"),
])
def test_a_bad_file_is_named_with_the_cause(folder, changes, message):
    done = check(folder, **{"certificate": "good.pem", "key": "good.key", **changes})
    assert done.returncode == 1 and 'service "shop": ' in done.stderr and message in done.stderr


def test_a_host_that_the_certificate_lacks_draws_a_warning(folder):
    done = check(folder, ["good", "bad"], certificate="both.pem")
    assert done.returncode == 0 and done.stderr.count("is not for the host") == 1
    assert '"bad"' in done.stderr
