"""A server of fixed capacity, and the polite clients and the abuser that compete for it.

Work is a sleep that holds one of the server's slots, so the result does not depend on the speed of
this machine. Clients send on a seeded schedule, whatever becomes of their earlier requests.
"""
import asyncio
import contextlib
import math
import random
import socket
from dataclasses import dataclass
from urllib.parse import parse_qs, urlsplit

from .messages import answer, request
from .network import CLIENTS, Lab
from .servers import SERVER_PORT

SLOTS = 12
BACKLOG = 64  # requests that may wait for a slot; the next gets 503
SECONDS_A_ROW = 0.0001


@dataclass(frozen=True)
class Habit:
    rate: float  # requests a second
    rows: range
    patience: float  # seconds


POLITE = Habit(rate=10, rows=range(150, 251), patience=2)
POLITE_CLIENTS = CLIENTS[:10]
ABUSIVE = Habit(rate=8, rows=range(20_000, 20_001), patience=30)
ABUSER = CLIENTS[10]


@dataclass(frozen=True)
class Call:
    is_polite: bool
    latency: float | None  # of a 200 within its patience


@dataclass(frozen=True)
class Result:
    polite_p99: float  # of those that succeeded
    polite_success: float
    abuser_served: float | None


class Server:
    def __init__(self) -> None:
        self._slots = asyncio.Semaphore(SLOTS)
        self._present = 0
        self.conversations: set["asyncio.Task[None]"] = set()

    async def _work(self, target: str) -> int:
        if self._present >= SLOTS + BACKLOG:
            return 503
        self._present += 1
        async with self._slots:
            await asyncio.sleep(int(parse_qs(urlsplit(target).query)["rows"][0]) * SECONDS_A_ROW)
        self._present -= 1
        return 200

    async def _converse(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        with contextlib.suppress(OSError, EOFError), contextlib.closing(writer):
            while True:
                target = (await reader.readuntil(b"\r\n\r\n")).split()[1].decode()
                writer.write(answer(status=await self._work(target)))

    def accept(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        self.conversations.add(asyncio.create_task(self._converse(reader, writer)))


async def fetch_status(stream: socket.socket, to: tuple[str, int], rows: int) -> int:
    loop = asyncio.get_running_loop()
    await loop.sock_connect(stream, to)
    await loop.sock_sendall(stream, request(f"/report?rows={rows}"))
    words = (await loop.sock_recv(stream, 4096)).split()
    return int(words[1]) if words else 0


async def call(lab: Lab, to: tuple[str, int], client: int, at: float, rows: int) -> Call:
    """Its time runs from when it was due, so a late start is not hidden."""
    loop = asyncio.get_running_loop()
    habit = ABUSIVE if client == ABUSER else POLITE
    status = 0
    await asyncio.sleep(at - loop.time())
    with lab.clients.open_socket(socket.AF_INET) as stream:
        stream.setblocking(False)
        stream.bind((lab.client_address(client), 0))
        with contextlib.suppress(OSError, asyncio.TimeoutError):
            status = await asyncio.wait_for(fetch_status(stream, to, rows), habit.patience)
    return Call(habit is POLITE, loop.time() - at if status == 200 else None)


def schedule(client: int, seconds: int) -> list[tuple[float, int]]:
    """Times and rows. The polite come at random, and the abuser at a modest, even pace."""
    chance = random.Random(client)
    habit = ABUSIVE if client == ABUSER else POLITE
    count = round(seconds * habit.rate)
    times = [n / habit.rate if client == ABUSER else chance.uniform(0, seconds)
             for n in range(count)]
    return [(at, chance.choice(habit.rows)) for at in times]


def sum_up(calls: list[Call]) -> Result:
    polite = [call.latency for call in calls if call.is_polite]
    abusive = [call.latency is not None for call in calls if not call.is_polite]
    latencies = sorted(latency for latency in polite if latency is not None)
    if not latencies:
        raise RuntimeError("no polite request was served")
    return Result(polite_p99=latencies[math.ceil(0.99 * len(latencies)) - 1],
                  polite_success=len(latencies) / len(polite),
                  abuser_served=sum(abusive) / len(abusive) if abusive else None)


async def compete(lab: Lab, to: tuple[str, int], seconds: int, with_abuser: bool) -> Result:
    server = Server()
    listener = lab.hosts["main"].open_socket(socket.AF_INET)
    listener.bind(("", SERVER_PORT))
    async with await asyncio.start_server(server.accept, sock=listener, backlog=1024):
        start = asyncio.get_running_loop().time() + 0.5
        clients = [*POLITE_CLIENTS, *([ABUSER] if with_abuser else [])]
        calls = await asyncio.gather(*(call(lab, to, client, start + at, rows)
                                       for client in clients
                                       for at, rows in schedule(client, seconds)))
        for conversation in server.conversations:
            conversation.cancel()
    return sum_up(calls)
