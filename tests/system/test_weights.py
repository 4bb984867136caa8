"""A body that a weight needs is held, weighed, and then passed on as it was sent."""
import json
import select

from lab.messages import chunked, noise, request
from lab.network import LISTEN
from lab.waiting import wait_for
from support import lasting, letter, limits, rule

JSON = "Content-Type: application/json"
CHUNKED = "Transfer-Encoding: chunked"
OVER_TEN = rule("cost > 10", "reject")


def weighed(formula="count(json.ids) + count(form.ids)", **more):
    return {"request_types": {"batch": {"match": {"path": "/batch"}, "weight": formula, **more}}}


def ids(count, padded_to=0):
    return json.dumps({"ids": [0] * count}).encode().rjust(padded_to)


def post(*fields, body=b""):
    return request("/batch", JSON, *fields, method="POST", body=body)


def test_curl_is_weighed_however_it_sends_a_body(make_lab):
    site = make_lab(nginx=True).start(weighed(), rule("cost > 12"))
    ways = [["--json", ids(3).decode()],
            ["--json", ids(3).decode(), "--header", CHUNKED, "--header", "Expect: 100-continue"],
            ["--data", "ids=1%2C2&ids=3"],
            ["--form", "ids=1,2", "--form", "ids=3"],
            ["--data", "ids=1"]]
    served = [site.curl(*way, "--output", "/dev/null", "--write-out", "%header{served-by}",
                        f"http://{LISTEN[4]}/batch") for way in ways]
    assert served == ["main"] * 4 + ["quarantine"]


def test_held_bodies_arrive_unchanged_and_in_order(lab):
    connection = lab.start(weighed(), OVER_TEN).connect()
    longest = ids(4, padded_to=16384)
    connection.send(post(body=longest) + post(CHUNKED) + chunked(longest, size=1) +
                    post(body=ids(3)) + post(body=ids(2)))
    answers = [connection.read_answer() for _ in range(4)]
    assert "".join(map(letter, answers)) == "mmrm"
    assert [seen.body for seen in lab.main.requests] == [longest, longest, ids(2)]


def test_the_gateway_asks_for_the_body_and_the_server_is_not_asked_to(lab):
    connection = lab.start(weighed(), OVER_TEN).connect()
    for body, status in (ids(11), 429), (ids(10), 200):
        connection.send(post("Expect: 100-continue", f"Content-Length: {len(body)}"))
        assert connection.read_answer().status == 100
        assert connection.send(body).read_answer().status == status
    assert [seen["Expect"] for seen in lab.main.requests] == [""]


def test_a_suspended_client_is_not_asked_for_its_body(lab):
    lab.start(weighed()).gateway.command("suspend", lab.client_address(10), "--for", "1h")
    head = post("Expect: 100-continue", "Content-Length: 20")
    assert [lab.connect(n).send(head).read_answer().status for n in (10, 11)] == [429, 100]


def test_an_unreadable_body_is_refused(lab):
    lab.start(weighed())
    refused = {post(body=ids(1, padded_to=16385)): 413,
               post("Expect: 100-continue", "Content-Length: 16385"): 413,
               post(CHUNKED) + chunked(noise(1_000_000)): 413,
               post("Content-Encoding: gzip", body=ids(1)): 400,
               post(body=b'{"ids": [1'): 400,
               post(CHUNKED) + b"1\r\nab\r\n": 400}
    assert [lab.connect().send(raw).read_answer().status for raw in refused] == [*refused.values()]
    assert not lab.main.requests


def test_an_unreadable_body_with_a_weight_of_its_own_streams(lab):
    connection = lab.start(weighed("body_bytes / 1KB", unreadable=7), OVER_TEN).connect()
    for body in noise(1_000_000), noise(3000):
        assert connection.send(post(CHUNKED) + chunked(body)).read_answer().body == body
    assert connection.ask().status == 429


def test_dripping_does_not_extend_the_time_for_a_held_body(lab):
    connection = lab.start(weighed(), limits(head_timeout="300ms")).connect()
    with lasting(0.3):
        connection.send(post("Content-Length: 1000"))
        wait_for("an answer",
                 lambda: select.select([connection.send(b" ").socket], [], [], 0.05)[0], 5)
    assert connection.read_answer().status == 408 and not lab.main.requests


def test_a_body_that_is_cut_short_reaches_no_server(lab):
    connection = lab.start(weighed()).connect().send(post(body=ids(5))[:-1])
    connection.half_close()
    assert connection.read_answer().status == 400 and not lab.main.requests
