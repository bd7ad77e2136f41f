"""API keys: who is calling, for which communities, and how often."""

import hashlib
import hmac
from collections import deque
from collections.abc import Mapping
from dataclasses import dataclass
from time import monotonic
from urllib.parse import parse_qs

from starlette.types import Scope

from ponos.server.errors import Refusal
from ponos.server.settings import KeySettings
from ponos.text.cleaning import community_name

_MINUTE = 60


@dataclass
class Charge:
    expires: float
    texts: int


class Caller:
    """The holder of one key, or, with no `key`, anyone on a server that has none."""

    def __init__(self, name: str = "-", key: KeySettings | None = None) -> None:
        self.name, self.communities = name, key.communities if key else None
        self._rate = key.per_minute if key else None
        self._charges, self._used = deque[Charge](), 0

    def community(self, asked: str | None) -> str:
        """The community of a request. A key that has just one need not name it."""
        name = community_name(asked or "")
        if self.communities is None or name in self.communities:
            return name
        if not name and len(self.communities) == 1:
            return self.communities[0]
        raise Refusal(403, f"this key is only for these communities: {', '.join(self.communities)}")

    def charge(self, texts: int) -> Charge:
        """Count texts against the last minute's allowance. Use it from the event loop only."""
        now = monotonic()
        charge = Charge(now + _MINUTE, max(1, texts))
        if not self._rate:
            return charge
        allowance = f"this key may send {self._rate:,} texts a minute"
        if texts > self._rate:
            raise Refusal(413, f"{allowance}, and this one request has {texts:,}")
        while self._charges and (self._charges[0].expires <= now or not self._charges[0].texts):
            self.refund(self._charges.popleft())
        if self._used + charge.texts > self._rate:
            # That is when there is room for one more. Only a whole minute is sure to fit several.
            wait = self._charges[0].expires - now if texts < 2 else _MINUTE
            raise Refusal(429, allowance, retry_after=wait)
        self._charges.append(charge)
        self._used += charge.texts
        return charge

    def refund(self, charge: Charge) -> None:
        if self._rate:
            self._used -= charge.texts
            charge.texts = 0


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
