"""The servers behind the gateway. Both kinds give their name in a Served-By field."""
import contextlib
import socket
import threading
from pathlib import Path
from typing import Callable

from .host import Host
from .messages import Connection, Message, answer, noise
from .waiting import wait_for

SERVER_PORT = 8080

# Is given a request whose body is still unread. The connection stays open unless it closes it.
Script = Callable[[Connection, Message], object]


class ScriptedServer:
    """Runs the script for a target if it has one. Else it answers /noise/N with N bytes of noise,
    a request that has a body with that body, and any other with its target."""

    def __init__(self, host: Host, name: str, port: int = SERVER_PORT) -> None:
        self.name = name
        self.scripts: dict[str, Script] = {}
        self.requests: list[Message] = []
        self.peers: list[str] = []  # the source address of each connection so far
        self._streams: list[socket.socket] = []
        self._listener = host.open_socket(socket.AF_INET6)
        self._listener.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        self._listener.bind(("::", port))
        self._listener.listen(1024)
        self._acceptor = threading.Thread(target=self._accept, daemon=True)
        self._acceptor.start()
        host.callback(self.stop)

    def stop(self) -> None:
        with contextlib.suppress(OSError):
            self._listener.shutdown(socket.SHUT_RDWR)
        self._acceptor.join()
        self._listener.close()
        self.hang_up()

    def hang_up(self) -> None:
        for stream in self._streams:
            with contextlib.suppress(OSError):
                stream.shutdown(socket.SHUT_RDWR)

    def replies(self, target: str, raw: bytes, then_closes: bool = False) -> None:
        def script(connection: Connection, request: Message) -> None:
            connection.read_body(request)
            connection.send(raw)
            if then_closes:
                connection.close()

        self.scripts[target] = script

    def holds(self, target: str) -> threading.Event:
        """Keeps back the answers to `target` until the event is set."""
        release = threading.Event()

        def script(connection: Connection, request: Message) -> None:
            release.wait(60)
            self.serve(connection, request)

        self.scripts[target] = script
        return release

    def wait_for_requests(self, count: int) -> None:
        wait_for(f"{count} requests at {self.name}", lambda: len(self.requests) >= count)

    def serve(self, connection: Connection, request: Message) -> None:
        body = connection.read_body(request).body or request.target.encode("latin-1")
        if request.target.startswith("/noise/"):
            body = noise(int(request.target.removeprefix("/noise/")))
        whole = answer(f"Served-By: {self.name}", body=body)
        connection.send(whole.removesuffix(body) if request.method == "HEAD" else whole)

    def _accept(self) -> None:
        with contextlib.suppress(OSError):
            while True:
                stream, peer = self._listener.accept()
                self._streams.append(stream)
                self.peers.append(peer[0].removeprefix("::ffff:"))
                threading.Thread(target=self._converse, args=[stream], daemon=True).start()

    def _converse(self, stream: socket.socket) -> None:
        with contextlib.suppress(OSError), contextlib.closing(Connection(stream)) as connection:
            while stream.fileno() >= 0:
                request = connection.read_head()
                self.requests.append(request)
                self.scripts.get(request.target, self.serve)(connection, request)


def is_listening(host: Host, port: int) -> bool:
    return bool(host.run("ss", "-Hltn", f"sport = {port}").stdout)


def nginx_command(directory: Path, http: str) -> list[str]:
    """One nginx process, which touches nothing outside `directory`."""
    directory.mkdir()
    directory.joinpath("nginx.conf").write_text(f"""
        daemon off;
        master_process off;
        pid nginx.pid;
        events {{ worker_connections 4096; }}
        http {{
            access_log off;
            keepalive_requests 1000000000;
            client_body_temp_path body;
            proxy_temp_path proxy;
            fastcgi_temp_path fastcgi;
            scgi_temp_path scgi;
            uwsgi_temp_path uwsgi;
            {http}
        }}""")
    return ["nginx", "-e", "stderr", "-p", str(directory), "-c", "nginx.conf"]


def start_nginx(host: Host, name: str, directory: Path) -> int:
    """Serves `directory`/files under /files/, and about 270 bytes elsewhere. Returns its pid."""
    command = nginx_command(directory, f"""
        server {{
            listen {SERVER_PORT} backlog=4096;
            listen [::]:{SERVER_PORT} backlog=4096;
            add_header Served-By {name} always;
            location /files/ {{ root .; gzip on; gzip_types *; }}
            location / {{ return 200 "{'.' * 100}"; }}
        }}""")
    directory.joinpath("files").mkdir()
    process = host.spawn(*command, log=directory / "log")
    wait_for(f"nginx in {name}", lambda: is_listening(host, SERVER_PORT))
    return process.pid
