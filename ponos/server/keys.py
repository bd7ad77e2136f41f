"""API keys: who is calling, for which communities, and how often."""

import hashlib
import hmac
import time
from collections.abc import Mapping
from urllib.parse import parse_qs

from limits import RateLimitItemPerMinute
from limits.storage import MemoryStorage
from limits.strategies import MovingWindowRateLimiter
from starlette.types import Scope

from ponos.server.errors import Refusal
from ponos.server.settings import KeySettings
from ponos.text.cleaning import community_name


class Caller:
    """The holder of one key, or, with no `key`, anyone on a server that has none."""

    def __init__(self, name: str = "-", key: KeySettings | None = None) -> None:
        self.name, self.communities = name, key.communities if key else None
        self._rate = RateLimitItemPerMinute(key.per_minute) if key else None
        self._window = MovingWindowRateLimiter(MemoryStorage()) if key else None

    def community(self, asked: str | None) -> str:
        """The community of a request. A key that has just one need not name it."""
        name = community_name(asked or "")
        if self.communities is None or name in self.communities:
            return name
        if not name and len(self.communities) == 1:
            return self.communities[0]
        raise Refusal(403, f"this key is only for these communities: {', '.join(self.communities)}")

    def charge(self, texts: int) -> None:
        if not (self._rate and self._window):
            return
        allowance = f"this key may send {self._rate.amount:,} texts a minute"
        if texts > self._rate.amount:
            raise Refusal(413, f"{allowance}, and this one request has {texts:,}")
        if not self._window.hit(self._rate, cost=max(1, texts)):
            reset = self._window.get_window_stats(self._rate).reset_time
            # That is when there is room for one more. Only a whole minute is sure to fit several.
            raise Refusal(429, allowance, retry_after=reset - time.time() if texts < 2 else 60)


class Keyring:
    def __init__(self, keys: Mapping[str, KeySettings]) -> None:
        self._anyone = Caller()
        self._callers = [
            (_digest(each.key.get_secret_value().encode()), Caller(name, each))
            for name, each in keys.items()
        ]

    def identify(self, scope: Scope) -> Caller:
        if not self._callers:
            return self._anyone
        # Digests are all of one length, and every one is compared: the time tells nothing.
        given = _digest(_presented(scope))
        found = [caller for digest, caller in self._callers if hmac.compare_digest(digest, given)]
        if not found:
            message = "a valid API key is needed: send `Authorization: Bearer KEY`"
            raise Refusal(401, message, headers={"WWW-Authenticate": "Bearer"})
        return found[0]


def _presented(scope: Scope) -> bytes:
    headers: dict[bytes, bytes] = dict(scope["headers"])
    scheme, _, token = headers.get(b"authorization", b"").partition(b" ")
    if scheme.lower() == b"bearer":
        return token.strip()
    if key := headers.get(b"x-goog-api-key"):
        return key
    # Proxies log queries, so only Perspective's clients, which know no other way, may use one.
    if scope["path"].startswith("/v1alpha1/"):
        query: str = scope["query_string"].decode("latin-1")
        return parse_qs(query).get("key", [""])[0].encode()
    return b""


def _digest(key: bytes) -> bytes:
    return hashlib.sha256(key).digest()
