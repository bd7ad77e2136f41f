"""The one way to call a server: time-outs, bounded retries, and errors that name the cause."""

import logging
import threading
import time
from collections.abc import Callable, Mapping
from concurrent.futures import Future
from contextlib import closing
from typing import Any, Self

import httpx
from tenacity import (
    RetryCallState,
    Retrying,
    retry_if_exception,
    wait_exponential,
    wait_random,
)

from ponos.errors import InputError, RemoteError, UnreachableError

_log = logging.getLogger(__name__)

_TRANSIENT_STATUSES = frozenset({408, 429, 500, 502, 503, 504})
_LONGEST_WAIT_SECONDS = 600.0
_MOST_REDIRECTS = 5
_LIMITS = httpx.Limits(max_connections=None)  # Callers bound their own threads.
_backoff = wait_exponential(multiplier=0.25, max=10) + wait_random(0, 0.25)


def retry_after(response: httpx.Response) -> float | None:
    """The seconds that a `Retry-After` header asks for."""
    value = response.headers.get("Retry-After", "")
    return float(value) if value.isdecimal() else None


def retry_wait(state: RetryCallState, asked: float | None) -> float:
    """What the server asked for, within reason; otherwise an exponential back-off."""
    return _backoff(state) if asked is None else bounded_wait(asked)


def bounded_wait(seconds: float) -> float:
    return min(max(seconds, 0.0), _LONGEST_WAIT_SECONDS)


class Client:
    """A thread-safe client for one server. `asked_wait` reads a wait from a refusal's headers.

    With `patience`, a 429 is retried until no request has got through for that many seconds.
    """

    def __init__(
        self,
        url: str,
        *,
        token: str | None = None,
        timeout: float = 60,
        attempts: int = 4,
        asked_wait: Callable[[httpx.Response], float | None] = retry_after,
        patience: float = 0,
    ) -> None:
        token = (token or "").strip()
        if not (token.isascii() and token.isprintable()):  # httpx's own error would quote it.
            raise InputError("the key or token holds a character that a header cannot")
        headers = {"User-Agent": "ponos"} | ({"Authorization": f"Bearer {token}"} if token else {})
        self._client = httpx.Client(
            base_url=checked_url(url), headers=headers, timeout=timeout, limits=_LIMITS
        )
        self._attempts = attempts
        self._asked_wait = asked_wait
        self._patience, self._successes, self._has_waited = patience, 0, False

    def request(
        self, method: str, path: str, *, params: Mapping[str, Any] | None = None, json: Any = None
    ) -> httpx.Response:
        """A 2xx response, or `RemoteError` once the retries are spent."""
        request = self._client.build_request(method, path, params=params, json=json)
        # Queries and user info can hold keys, so messages leave them out.
        address = request.url.copy_with(query=None, userinfo=b"")
        retrying = Retrying(
            retry=retry_if_exception(_is_transient),
            stop=self._stopper(),
            wait=self._wait,
            reraise=True,
        )
        try:
            response = retrying(lambda: self._client.send(request).raise_for_status())
        except httpx.HTTPStatusError as error:
            status, body = error.response.status_code, " ".join(error.response.text.split())
            kind = UnreachableError if _is_transient(error) else RemoteError
            raise kind(f"{address} answered {status}: {body[:300]}", status, body) from error
        except httpx.RequestError as error:
            raise UnreachableError(f"no answer from {address}: {error!r}") from error
        self._successes += 1
        return response

    def json(
        self, method: str, path: str, *, params: Mapping[str, Any] | None = None, json: Any = None
    ) -> Any:
        response = self.request(method, path, params=params, json=json)
        try:
            return response.json()
        except ValueError as error:
            raise RemoteError(f"{response.url.host} did not answer {path} with JSON") from error

    def fetch(
        self, address: str, *, most_bytes: int, seconds: float, redirects: bool = False
    ) -> bytes:
        """A body from a server that is not trusted: one try, bounded in size and in total time."""
        target = self._client.build_request("GET", address).url
        shown, deadline = target.copy_with(query=None, userinfo=b""), time.monotonic() + seconds
        too_slow = UnreachableError(f"{shown} took over {seconds:g} seconds")

        def read() -> bytes:
            body, plain = bytearray(), {"Accept-Encoding": "identity"}  # A packed body could swell.
            request = self._client.build_request("GET", address, headers=plain, timeout=seconds)
            response = self._client.send(request, stream=True)
            # httpx itself would read each redirect's body, however long.
            for _ in range(_MOST_REDIRECTS if redirects else 0):
                if response.next_request:
                    response.close()
                    response = self._client.send(response.next_request, stream=True)
            with closing(response):
                if not response.is_success:
                    moved = ", a redirect, which is not followed" * response.is_redirect
                    status = response.status_code
                    raise RemoteError(f"{shown} answered {status}{moved}", status)
                for piece in response.iter_raw():
                    body += piece
                    if len(body) > most_bytes:
                        raise RemoteError(f"{shown} sent over {most_bytes:,} bytes")
                    if time.monotonic() > deadline:
                        raise too_slow
            return bytes(body)

        try:
            return _within(seconds, read)
        except (TimeoutError, httpx.TimeoutException):
            raise too_slow from None
        except (httpx.RequestError, httpx.InvalidURL, UnicodeError) as error:
            raise UnreachableError(f"no answer from {shown}: {error!r}") from error

    def close(self) -> None:
        self._client.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _wait(self, state: RetryCallState) -> float:
        error = state.outcome.exception() if state.outcome else None
        asked = (
            self._asked_wait(error.response) if isinstance(error, httpx.HTTPStatusError) else None
        )
        wait = retry_wait(state, asked)
        # Past its attempts only patience keeps a request going, and `Retry-After: 0` would spin.
        return max(wait, 1.0) if state.attempt_number > self._attempts else wait

    def _stopper(self) -> Callable[[RetryCallState], bool]:
        failures, successes, idle_before = 0, self._successes, 0.0

        def should_stop(state: RetryCallState) -> bool:
            nonlocal failures, successes, idle_before
            if successes != self._successes:
                successes, idle_before = self._successes, state.idle_for
            if _is_throttled(state) and self._patience:
                if not self._has_waited:
                    self._has_waited = True
                    _log.info("%s limits the rate of requests: waiting", self._client.base_url.host)
                return state.idle_for - idle_before >= self._patience
            failures += 1
            return failures >= self._attempts

        return should_stop


def _within(seconds: float, work: Callable[[], bytes]) -> bytes:
    """httpx times each read, so headers sent a byte at a time would never time out."""
    result: Future[bytes] = Future()

    def run() -> None:
        try:
            result.set_result(work())
        except Exception as error:
            result.set_exception(error)

    threading.Thread(target=run, daemon=True).start()
    return result.result(seconds)


def checked_url(url: str) -> httpx.URL:
    try:
        parsed = httpx.URL(url)
        host = parsed.host
    except (httpx.InvalidURL, UnicodeError) as error:
        raise InputError(f"{url!r} is not an address: {error}") from error
    if parsed.scheme not in ("http", "https") or not host:
        raise InputError(f"{url!r} is not an address: it must start with http:// or https://")
    return parsed


def _is_throttled(state: RetryCallState) -> bool:
    error = state.outcome.exception() if state.outcome else None
    return isinstance(error, httpx.HTTPStatusError) and error.response.status_code == 429


def _is_transient(error: BaseException) -> bool:
    if isinstance(error, httpx.HTTPStatusError):
        return error.response.status_code in _TRANSIENT_STATUSES
    return isinstance(error, httpx.TransportError)
