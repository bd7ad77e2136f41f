"""Sends requests at a set rate, whether or not they are answered, as many callers apart would.

wrk cannot do this: it waits for each answer, and mixes the times of answers and of refusals.
"""

import asyncio
import json
from collections.abc import Iterable, Iterator
from time import perf_counter
from typing import NamedTuple


class Outcome(NamedTuple):
    status: int
    began: float
    ended: float
    body: bytes

    @property
    def seconds(self) -> float:
        return self.ended - self.began


def request(path: str, body: object = None) -> bytes:
    content = b"" if body is None else json.dumps(body).encode()
    head = (
        f"{'POST' if content else 'GET'} {path} HTTP/1.1\r\nHost: localhost\r\n"
        "Connection: close\r\nContent-Type: application/json\r\n"
        f"Content-Length: {len(content)}\r\n\r\n"
    )
    return head.encode() + content


async def ask(port: int, message: bytes) -> Outcome:
    """On a bare socket, since an HTTP client would take much of the server's CPU."""
    began = perf_counter()
    reader, writer = await asyncio.open_connection("127.0.0.1", port)
    try:
        writer.write(message)
        head, _, body = (await reader.read()).partition(b"\r\n\r\n")
    finally:
        writer.close()
    return Outcome(int(head.split()[1]), began, perf_counter(), body)


async def send(
    port: int, messages: Iterator[bytes], rate: float, seconds: float
) -> list[asyncio.Task[Outcome]]:
    """Returns when the last is sent. Cancelling a request closes its connection."""
    began, sent = perf_counter(), []
    for at in range(round(rate * seconds)):
        await asyncio.sleep(began + at / rate - perf_counter())
        sent.append(asyncio.create_task(ask(port, next(messages))))
    return sent


def milliseconds(outcomes: Iterable[Outcome], share: float) -> float:
    """A quantile of their times."""
    times = sorted(each.seconds for each in outcomes)
    return 1e3 * times[int(share * len(times))] if times else float("nan")
