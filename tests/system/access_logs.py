"""Access logs for the tests of the commands that read them."""
import json
import subprocess
import time

from lab.gateway import BINARY

START = 1772445600  # 2026-03-02T10:00:00Z


def combined(at, target="/", client="192.0.2.1", status=200, size=5, method="GET", more=""):
    date = time.strftime("%d/%b/%Y:%H:%M:%S +0000", time.gmtime(START + at))
    return f'{client} - - [{date}] "{method} {target} HTTP/1.1" {status} {size} "-" "test"{more}\n'


def caddy(at, target="/", client="192.0.2.1", method="GET", headers=None, **more):
    request = {"remote_ip": client, "remote_port": "4000", "proto": "HTTP/2.0", "method": method,
               "host": "shop.example", "uri": target, "headers": headers or {}}
    return json.dumps({"ts": START + at, "request": request, "status": 200, **more}) + "\n"


def feed(lines, *words, status=0):
    """Runs a command with the lines as its one input."""
    done = subprocess.run([BINARY, *map(str, words), "-"], input="".join(lines), text=True,
                          capture_output=True, timeout=120)
    assert done.returncode == status, done.stderr
    return done


def objects(done):
    return [json.loads(line) for line in done.stdout.splitlines()]
