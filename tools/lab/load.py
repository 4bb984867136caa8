"""Load from wrk."""
import json
from dataclasses import dataclass

from .network import LISTEN, Lab

# wrk's own report rounds its figures.
REPORT = """
done = function(summary, latency)
    local e = summary.errors
    print(string.format('{"requests": %d, "seconds": %f, "errors": %d, "p50_us": %d, "p99_us": %d}',
        summary.requests, summary.duration / 1e6,
        e.connect + e.read + e.write + e.status + e.timeout,
        latency:percentile(50), latency:percentile(99)))
end
"""


@dataclass(frozen=True)
class Load:
    requests: int
    seconds: float
    errors: int
    p50_us: int
    p99_us: int

    @property
    def rate(self) -> float:
        return self.requests / self.seconds


def wrk(lab: Lab, target: str = "/", *fields: str, seconds: int = 1, connections: int = 64,
        is_tls: bool = False) -> Load:
    script = lab.directory / "report.lua"
    script.write_text(REPORT)
    headers = [word for field in fields for word in ("--header", field)]
    # With no port, wrk needs /etc/services.
    url = f"https://{LISTEN[4]}:443{target}" if is_tls else f"http://{LISTEN[4]}:80{target}"
    done = lab.clients.run("wrk", "--threads", "1", "--connections", str(connections),
                           "--duration", str(seconds), "--timeout", "10", "--script", str(script),
                           *headers, url, seconds=seconds + 30)
    return Load(**json.loads(done.stdout.splitlines()[-1]))
