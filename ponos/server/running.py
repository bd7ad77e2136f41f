"""Starts a server."""

import asyncio
import gc
import ipaddress
import logging
import math
import socket
from typing import TYPE_CHECKING

import uvicorn
from fastapi import FastAPI
from uvicorn.protocols.http.h11_impl import H11Protocol

from ponos.errors import InputError

if TYPE_CHECKING:
    from ponos.server.settings import Settings

_log = logging.getLogger(__name__)

HEADER_SECONDS = 10.0
# Discourse's plugin uses a connection for a minute, and does not try again if it was closed.
IDLE_SECONDS = 75


def check_exposure(settings: "Settings") -> None:
    host = settings.public_url or settings.host  # Behind a proxy, loopback is public too.
    try:
        is_loopback = host == "localhost" or ipaddress.ip_address(host).is_loopback
    except ValueError:
        is_loopback = False
    if not (is_loopback or settings.keys or settings.no_auth):
        raise InputError(
            f"anyone who can reach {host} could use this server: give it a key, as in "
            "PONOS_KEYS__BOT__KEY=…, or pass --no-auth"
        )


class _Impatient(H11Protocol):
    """uvicorn waits for ever for headers, so stalled clients could take every socket."""

    def connection_made(self, transport: asyncio.Transport) -> None:  # type: ignore[override]
        super().connection_made(transport)
        self._watch(None)

    def connection_lost(self, exc: Exception | None) -> None:
        self._timer.cancel()
        super().connection_lost(exc)

    def _watch(self, was_done: object) -> None:
        """Close the connection if it still waits for the headers that it did at the last look."""
        done = (self.cycle or self) if not self.cycle or self.cycle.response_complete else None
        if self.timeout_keep_alive_task:  # No byte has come since the last answer.
            done = None
        if done and done is was_done:
            self.transport.close()
        self._timer = self.loop.call_later(HEADER_SECONDS, self._watch, done)


def run(app: FastAPI, host: str, port: int, *, grace_seconds: float = 5) -> None:
    """Serve until a signal comes, and then finish what is in flight."""
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        listener = socket.create_server((host, port), family=family, backlog=2048)
    except OSError as error:
        raise InputError(f"cannot listen on {host}:{port}: {error.strerror}") from error
    # Inherited by each connection. Without it, every kept-alive request waits 40 ms for an ACK.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    shown = f"[{host}]" if ":" in host else host
    _log.info("Listening on http://%s:%d", shown, listener.getsockname()[1])
    config = uvicorn.Config(
        app,
        log_level="warning",
        access_log=False,  # It would hold the query, where Perspective's clients put their key.
        http=_Impatient,
        ws="none",
        server_header=False,
        timeout_keep_alive=IDLE_SECONDS,
        timeout_graceful_shutdown=math.ceil(grace_seconds),
    )
    # By default the collector takes a third of a busy server's time: it walks every loaded library,
    # and the requests that only wait for their batch.
    gc.freeze()
    gc.set_threshold(50_000)
    uvicorn.Server(config).run([listener])
