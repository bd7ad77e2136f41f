"""What every request passes first: an id, its key, the limit on its body, and the metrics.

The gate also stops a request whose caller has gone.
"""

import asyncio
import logging
import re
import secrets
import time
import traceback
from collections.abc import Awaitable, Callable

from starlette.types import ASGIApp, Message, Receive, Scope, Send

from ponos.server.errors import Refusal
from ponos.server.keys import Keyring
from ponos.server.metrics import Metrics
from ponos.server.settings import Settings

_log = logging.getLogger(__name__)

GUARDED = ("/v1/", "/v1alpha1/", "/metrics")
_CALLER_LEFT = 499  # As nginx counts it. No one is there to be sent it.
_TURNED_AWAY = (409, 413, 503)  # These cost a key nothing. A time-out has had its work.
_UNWATCHED_SECONDS = 0.1  # Most answers come sooner, and are spared the cost of a watcher.
_REQUEST_ID = re.compile(rb"[A-Za-z0-9_.-]{1,64}")
_OWN_FILES = b"default-src 'self'; img-src 'self' data:; base-uri 'none'; frame-ancestors 'none'"
_INLINE_TOO = _OWN_FILES.replace(b"'self';", b"'self' 'unsafe-inline';", 1)  # For Swagger UI.


class Gate:
    """ASGI middleware. It puts `request_id` and `caller` in the scope."""

    def __init__(self, app: ASGIApp, settings: Settings, metrics: Metrics) -> None:
        self._app, self._metrics, self._keys = app, metrics, Keyring(settings.keys)
        self._limits, self._logs_all = settings.limits, settings.access_log

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            await self._app(scope, receive, send)
            return
        began, headers, status = time.perf_counter(), dict(scope["headers"]), 0
        given = headers.get(b"x-request-id", b"")
        scope["request_id"] = id_ = (
            given.decode() if _REQUEST_ID.fullmatch(given) else secrets.token_hex(8)
        )
        is_guarded = scope["path"].startswith(GUARDED)
        added = [(b"x-request-id", id_.encode()), (b"x-content-type-options", b"nosniff")]
        if not is_guarded:
            policy = _INLINE_TOO if scope["path"] == "/docs" else _OWN_FILES
            added.append((b"content-security-policy", policy))

        async def send_marked(message: Message) -> None:
            nonlocal status
            if message["type"] == "http.response.start":
                status, message["headers"] = message["status"], [*message["headers"], *added]
                if status in _TURNED_AWAY and "charge" in scope:
                    scope["caller"].refund(scope["charge"])
            await send(message)

        try:
            if is_guarded:
                scope["caller"] = self._keys.identify(scope)
                answering = self._app(scope, await self._buffered(headers, receive), send_marked)
                await _until_caller_leaves(answering, receive, lambda: bool(status))
                status = status or _CALLER_LEFT
            else:
                await self._app(scope, receive, send_marked)
        except Exception as error:
            refusal = error if isinstance(error, Refusal) else _unexpected(error, id_)
            if not status:
                await refusal.response(id_)(scope, receive, send_marked)
        self._record(scope, status, time.perf_counter() - began)

    async def _buffered(self, headers: dict[bytes, bytes], receive: Receive) -> Receive:
        """Read the body, giving up as soon as it is known to be too big or too slow."""
        limits, chunks, size = self._limits, [], 0
        declared = int(headers.get(b"content-length", 0))
        try:
            async with asyncio.timeout(limits.body_seconds):
                while max(size, declared) <= limits.body_bytes:
                    message = await receive()
                    chunks.append(message.get("body", b""))
                    size += len(chunks[-1])
                    if message["type"] == "http.disconnect":
                        raise Refusal(400, "the client left before it had sent its body")
                    if not message.get("more_body"):
                        break
        except TimeoutError:
            late = f"the body did not arrive within {limits.body_seconds:g} seconds"
            raise Refusal(408, late, headers={"Connection": "close"}) from None
        if max(size, declared) > limits.body_bytes:
            raise Refusal(413, f"the body is over the limit of {limits.body_bytes:,} bytes")
        unread: list[Message] = [{"type": "http.request", "body": b"".join(chunks)}]

        async def replay() -> Message:
            return unread.pop() if unread else await receive()

        return replay

    def _record(self, scope: Scope, status: int, seconds: float) -> None:
        route = getattr(scope.get("route"), "path", "other")  # Never the client's own path.
        self._metrics.requests.labels(route, status).inc()
        self._metrics.seconds.labels(route).observe(seconds)
        if self._logs_all:
            name = scope["caller"].name if "caller" in scope else "-"
            _log.info(
                "%s %s %s %d %.0f ms", scope["request_id"], name, route, status, 1e3 * seconds
            )


async def _until_caller_leaves(
    answering: Awaitable[None], receive: Receive, has_answer: Callable[[], bool]
) -> None:
    """A server does not cancel a request when its connection closes, so its work would be done."""
    loop, limit, watchers = asyncio.get_running_loop(), asyncio.timeout(None), []

    async def watch() -> None:
        if (await receive())["type"] == "http.disconnect" and not has_answer():
            limit.reschedule(loop.time())

    timer = loop.call_later(_UNWATCHED_SECONDS, lambda: watchers.append(loop.create_task(watch())))
    try:
        async with limit:
            await answering
    except TimeoutError:
        if not limit.expired():
            raise
    finally:
        timer.cancel()
        for watcher in watchers:
            watcher.cancel()


def _unexpected(error: Exception, request_id: str) -> Refusal:
    # The place and the type only: the message could quote a comment.
    place = "".join(traceback.format_tb(error.__traceback__))
    _log.error("Request %s failed with %s\n%s", request_id, type(error).__name__, place)
    return Refusal(500, "the server failed; its log has this request's id")
