"""A running `spillway run`, and the commands that talk to it."""
import json
import os
import re
import subprocess
from pathlib import Path
from typing import Any, Sequence

from .host import Host
from .waiting import wait_for

ROOT = Path(__file__).resolve().parents[2]
BINARY = str(Path(os.environ.get("SPILLWAY", ROOT / "build/app/spillway")).resolve())
SANITIZER_REPORT = re.compile(r"(ERROR|WARNING): \w+Sanitizer|runtime error:")


class GatewayFailed(Exception):
    pass


class Gateway:
    def __init__(self, host: Host, config: Path, control_socket: Path,
                 launcher: Sequence[str] = ()) -> None:
        """Returns once the gateway answers on its control socket."""
        self._socket = control_socket
        self._log = config.with_suffix(".log")
        self.process = host.spawn(*launcher, BINARY, "run", "-c", str(config), log=self._log)
        wait_for("the gateway to start", self._is_ready, seconds=30)

    def _is_ready(self) -> bool:
        self.check_running()
        return self._socket.exists() and self.attempt("status").returncode == 0

    @property
    def log(self) -> str:
        return self._log.read_text(errors="replace")

    def attempt(self, *words: str) -> "subprocess.CompletedProcess[str]":
        return subprocess.run([BINARY, *words], capture_output=True, text=True, timeout=30,
                              env={**os.environ, "SPILLWAY_SOCKET": str(self._socket)})

    def command(self, *words: str) -> str:
        done = self.attempt(*words)
        if done.returncode != 0:
            raise GatewayFailed(f"spillway {' '.join(words)}: {done.stderr}")
        return done.stdout

    def status(self) -> Any:
        return json.loads(self.command("status", "--json"))

    def resident_bytes(self) -> int:
        pages = Path(f"/proc/{self.process.pid}/statm").read_text().split()[1]
        return int(pages) * os.sysconf("SC_PAGE_SIZE")

    def check_running(self) -> None:
        if self.process.poll() is not None or SANITIZER_REPORT.search(self.log):
            raise GatewayFailed(f"the gateway failed ({self.process.returncode}):\n{self.log}")

    def check_exit(self) -> None:
        """Waits for the exit, which must be clean."""
        if self.process.wait(15) != 0 or SANITIZER_REPORT.search(self.log):
            raise GatewayFailed(f"the gateway exited with {self.process.returncode}:\n{self.log}")

    def stop(self) -> None:
        self.process.terminate()
        self.check_exit()
