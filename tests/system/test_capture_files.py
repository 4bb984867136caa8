"""The forms that captures come in, and the captures that --out writes."""
import bz2
import gzip
import json
import lzma
import random
import struct
import subprocess

import pytest

from captures import (COOKED, ETHERNET, RAW, START, at, exchange, fragments, frames_of, pcap,
                      pcapng, vxlan)
from lab.gateway import BINARY, SANITIZER_REPORT
from support import rule

FIRST, SECOND = at(0.5, exchange("/1", 1001)), at(1.5, exchange("/2", 1002))
BOTH = FIRST + SECOND
LOG = b'192.0.2.9 - - [02/Mar/2026:10:00:01 +0000] "GET /log HTTP/1.1" 200 2\n'


def zstd(data):
    """One frame of one raw block (RFC 8878 section 3.1.1)."""
    return b"\x28\xb5\x2f\xfd\x00\x50" + struct.pack("<I", len(data) << 3 | 1)[:3] + data


@pytest.fixture
def replay(tmp_path):
    """Takes the contents of inputs, which become in0, in1 and so on, and other words."""
    def run(*words, stdin=b""):
        words = list(words)
        for index, word in enumerate(words):
            if isinstance(word, bytes):
                words[index] = f"in{index}"
                (tmp_path / words[index]).write_bytes(word)
        done = subprocess.run([BINARY, "replay", "--json", *words], input=stdin, cwd=tmp_path,
                              capture_output=True, timeout=60)
        done.errors = done.stderr.decode(errors="replace")
        assert not SANITIZER_REPORT.search(done.errors)
        done.records = [json.loads(line) for line in done.stdout.splitlines()]
        done.targets = [record.get("target") for record in done.records]
        return done

    (tmp_path / "one.yaml").write_text(json.dumps(rule("requests > 1")))
    return run


FORMS = {
    "big-endian": pcap(BOTH, ">"),
    "nanoseconds": pcap(BOTH, ">", nanoseconds=True),
    "understated snap length": pcap(BOTH, snap=60),
    "pcapng": pcapng(BOTH),
    "mixed link types": pcapng(at(0.5, exchange("/1", 1001), COOKED) + SECOND),
    "sections": pcapng(at(0.5, exchange("/1", 1001), RAW), ">", 9) + pcapng(SECOND, "<", 0x80 | 20),
    "picoseconds from an offset": pcapng(BOTH, resolution=12, offset=START // 10**9),
    "gzip members": gzip.compress(pcap(BOTH)[:99]) + gzip.compress(pcap(BOTH)[99:]) + bytes(9),
    "zstd frames": b"\x50\x2a\x4d\x18" + bytes(4) + zstd(pcapng(FIRST)) + zstd(pcapng(SECOND)),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_records_from_a_file_or_a_pipe(replay, form):
    plain = replay(pcap(BOTH))
    assert plain.targets == ["/1", "/2"]
    for done in (replay(FORMS[form]), replay("-", stdin=FORMS[form])):
        assert (done.returncode, done.records, done.errors) == (0, plain.records, plain.errors)


def test_captures_and_logs_merge_by_time_and_ties_go_in_argument_order(replay):
    tied = [pcap(at(1.5, exchange(f"/tie{n}", 2000 + n))) for n in range(5)]
    assert replay(pcapng(BOTH), LOG, *tied).targets == [
        "/1", "/log", "/2", *(f"/tie{n}" for n in range(5))]


def test_a_connection_is_followed_through_hundreds_of_rotated_files(replay):
    packets = [each for n in range(50) for each in exchange(f"/{n}", 1000 + n)]
    files = [gzip.compress(pcap(at(n, [packet]))) for n, packet in enumerate(packets)]
    done = replay(*reversed(files))
    assert [(r["target"], r["status"]) for r in done.records] == [(f"/{n}", 200) for n in range(50)]


def test_the_clock_never_goes_back(replay):
    done = replay(pcap(at(60, exchange("/0", 1000)) + FIRST))
    assert done.records[0]["time"] == done.records[1]["time"]
    assert "in0 goes back 59s" in done.errors


@pytest.mark.parametrize("data, complaint", [
    (pcap(BOTH)[:-5], "is cut short"),
    (pcapng(BOTH)[:-5], "is cut short"),
    (gzip.compress(pcap(BOTH))[:-5], "is cut short"),
    (zstd(pcap(BOTH))[:-5], "is cut short"),
    (pcap(BOTH) + b"\xff" * 40, "is damaged"),
    (pcapng(BOTH) + b"\xff" * 40, "is damaged"),
    (gzip.compress(pcap(BOTH)) + b"junk", "has damaged gzip data"),
    (pcapng(BOTH + [(START + 10**10, 189, b"usb")]), "has frames of link type 189"),
], ids=range(8))
def test_a_faulty_file_gives_what_it_holds_and_is_named(replay, data, complaint):
    done = replay(data)
    assert (done.returncode, done.targets) == (0, ["/1", "/2"])
    assert f"in0 {complaint}" in done.errors


@pytest.mark.parametrize("unusable, complaint", [
    (b"Dear diary\n", "in1 is neither a capture"),
    (lzma.compress(pcap(BOTH)), "in1 is compressed with xz"),
    (bz2.compress(pcap(BOTH)), "in1 is compressed with bzip2"),
    (".", ". is a directory"),
    ("absent", "absent: No such file"),
], ids=range(5))
def test_an_unusable_input_fails_before_any_record(replay, unusable, complaint):
    done = replay(pcap(BOTH), unusable)
    assert (done.returncode, done.records) == (1, [])
    assert complaint in done.errors


@pytest.mark.parametrize("form, start", [("big-endian", 4), ("sections", 4), ("gzip members", 150),
                                         ("zstd frames", 24)])
def test_mutated_files_are_survived(replay, form, start):
    dice, mutants = random.Random(form), []
    for _ in range(200):
        data = bytearray(FORMS[form])
        for _ in range(3):
            data[dice.randrange(start, len(data))] = dice.randrange(256)
        mutants.append(bytes(data))
    done = replay(*mutants, "--out", "out")
    assert done.returncode == 0 and "damaged" in done.errors


def test_out_files_each_frame_by_verdict_with_its_fragments(replay, tmp_path):
    inner = [piece for n, each in enumerate(exchange("/2", 1002)) for piece in fragments(each, n)]
    second = at(2, [piece for n, each in enumerate(inner) for piece in fragments(vxlan(each), n)])
    assert replay(pcap(FIRST + second), "-c", "one.yaml", "--out", "a/b").returncode == 0
    for name, packets in {"main": FIRST, "quarantine": second, "rejected": []}.items():
        assert frames_of(tmp_path / f"a/b/{name}.pcap") == [frame for _, _, frame in packets]
    assert replay("a/b/quarantine.pcap").targets == ["/2"]


@pytest.mark.parametrize("links", [(RAW, RAW), (COOKED, COOKED), (COOKED, RAW), (RAW, ETHERNET)])
def test_out_takes_any_mix_of_link_types(replay, links):
    inputs = [pcap(at(n, exchange(f"/{n}", 1000 + n), link)) for n, link in enumerate(links)]
    done = replay(*inputs, "--out", "out")
    assert len(done.records) == 2 and replay("out/main.pcap").records == done.records


def test_out_keeps_a_handshake_that_waits_behind_much_other_traffic(replay, tmp_path):
    slow = exchange("/slow", 999, client="192.0.2.2")
    bulk = [each for n in range(300) for each in exchange("/", 1000 + n, padding=40000)]
    replay(pcap(at(0, slow[:2] + bulk + slow[2:])), "-c", "one.yaml", "--out", "out")
    assert len(frames_of(tmp_path / "out/main.pcap")) == 2 * len(slow)


def test_out_refuses_logs_alone_an_input_as_output_and_a_full_disk(replay, tmp_path):
    (tmp_path / "main.pcap").write_bytes(pcap(BOTH))
    (tmp_path / "full").mkdir()
    (tmp_path / "full/main.pcap").symlink_to("/dev/full")
    for source, directory, complaint in [(LOG, "out", "an access log has none"),
                                         ("main.pcap", ".", "main.pcap is an input"),
                                         ("main.pcap", "full", "main.pcap: No space left")]:
        done = replay(source, "--out", directory)
        assert done.returncode == 1 and complaint in done.errors
    assert (tmp_path / "main.pcap").read_bytes() == pcap(BOTH)
