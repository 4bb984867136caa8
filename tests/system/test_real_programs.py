"""curl and wrk on one side, nginx on the other."""
import pytest

from lab.load import wrk
from lab.messages import noise
from lab.network import LISTEN, endpoint
from support import lanes, rule, workers


@pytest.fixture
def site(make_lab):
    return make_lab(nginx=True)


@pytest.mark.parametrize("family", [4, 6])
@pytest.mark.parametrize("option", ["--http1.0", "--http1.1", "--http2", "--compressed"])
def test_curl_downloads_a_file(site, family, option):
    (site.directory / "main/files/a").write_bytes(noise(3_000_000))
    copy = site.directory / "copy"
    site.start().curl(option, "--output", str(copy), f"http://{endpoint(LISTEN[family])}/files/a")
    assert copy.read_bytes() == noise(3_000_000)


def test_curl_reuses_its_connection(site):
    connects = site.start().curl("--output", "/dev/null", "--write-out", "%{num_connects}",
                                 f"http://{LISTEN[4]}/[1-5]")
    assert connects == "10000"


@pytest.mark.parametrize("expect", ["Expect:", "Expect: 100-continue"])
def test_curl_sees_nginx_refuse_a_large_upload(site, expect):
    upload = site.directory / "upload"
    upload.write_bytes(noise(20_000_000))
    assert "413" in site.start().curl("--header", expect, "--upload-file", str(upload),
                                      f"http://{LISTEN[4]}/")


@pytest.mark.parametrize("count", [1, 3])
@pytest.mark.parametrize("fields", [[], ["Connection: close"]], ids=["keep-alive", "close"])
def test_wrk_meets_no_error(site, count, fields):
    load = wrk(site.start(workers(count)), "/", *fields)
    assert load.errors == 0 and load.requests > 64
    assert 0 <= site.gateway.status()["requests"]["main"] - load.requests <= 64


def test_main_gets_exactly_the_limit_of_a_flood(site):
    load = wrk(site.start(rule("requests > 100")))
    assert load.errors == 0 and load.requests > 100
    assert site.gateway.status()["requests"]["main"] == 100
    assert lanes(site.connect(10), 1) + lanes(site.connect(11), 1) == "qm"
