"""Runs `spillway capture` beside a test."""
import contextlib
import json
import signal
import struct
import subprocess

from lab.gateway import BINARY


@contextlib.contextmanager
def capturing(lab, *words, to=None):
    command = [BINARY, "capture", "--json", "--socket", lab.control_socket, *words,
               "-w", to or lab.directory / "live.pcap"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        try:
            assert b"capturing" in process.stderr.readline()
            yield process
        finally:
            process.kill()


def figures_of(process, interrupt=True):
    if interrupt:
        process.send_signal(signal.SIGINT)
    assert process.wait(15) == 0, process.stderr.read()
    return json.loads(process.stdout.read())


def frames_in(capture):
    """Fails unless it ends with a whole frame."""
    frames, at = [], 24
    while at < len(capture):
        length, = struct.unpack_from("I", capture, at + 8)
        frames.append(capture[at + 16:at + 16 + length])
        at += 16 + length
    assert at == len(capture)
    return frames
