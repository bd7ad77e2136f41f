"""Collects public threads from a Mastodon server's local timeline, or from a hashtag's."""

from collections import Counter
from collections.abc import Iterator
from typing import Any
from urllib.parse import quote

import httpx

from ponos.corpus.rows import Item, Skipped
from ponos.errors import RemoteError
from ponos.sources.collecting import GONE
from ponos.sources.mastodon import read_statuses
from ponos.support.http import Client
from ponos.support.mastodon import server_url, until_reset

_PAGE = 40
_ANONYMOUS_DESCENDANTS = 60
_ANONYMOUS_DEPTH = 20
_REFUSALS = (403, 404, 410)


class MastodonCollector:
    """A user's token lifts the cap on replies. What it shows of private posts is dropped."""

    def __init__(
        self, server: str, *, token: str | None = None, hashtag: str | None = None
    ) -> None:
        url = server_url(server)
        self._client = Client(url, token=token, attempts=6, asked_wait=until_reset)
        self._host = httpx.URL(url).host
        self._timeline = f"tag/{quote(hashtag.lstrip('#'), safe='')}" if hashtag else "public"
        self._openers: dict[str, Any] = {}
        self.key = f"mastodon:{self._host}"

    def thread_ids(self, limit: int) -> Iterator[str]:
        params: dict[str, Any] = {"local": "true", "limit": _PAGE}
        while page := self._client.json(
            "GET", f"/api/v1/timelines/{self._timeline}", params=params
        ):
            for status in page:
                if not status.get("in_reply_to_id") and status.get("visibility") == "public":
                    self._openers = {status["id"]: status}
                    yield status["id"]
                    if (limit := limit - 1) <= 0:
                        return
            if params.get("max_id") == page[-1]["id"]:
                raise RemoteError(f"{self._host} sent the same page of its timeline twice")
            params["max_id"] = page[-1]["id"]
        if "max_id" not in params:  # A feed that is switched off answers as an empty one does.
            raise RemoteError(
                f"{self._host} shows no posts in its timeline {self._timeline}: there are none, or "
                "its admin has switched that feed off. A user's PONOS_MASTODON_TOKEN may open it"
            )

    def thread(self, opener: str) -> Iterator[Item]:
        found = {opener: self._openers[opener]}
        pending, asked, out_of_reach = [opener], set(), 0
        while pending:
            id_ = pending.pop()
            asked.add(id_)
            if not found[id_].get("replies_count", 1):
                continue
            try:
                below = self._client.json("GET", f"/api/v1/statuses/{quote(id_, safe='')}/context")[
                    "descendants"
                ]
            except RemoteError as error:
                if error.status not in _REFUSALS:
                    raise
                yield Skipped(GONE, detail=str(error))
                if id_ == opener:
                    return
                continue
            found |= {status["id"]: status for status in below}
            if len(below) >= _ANONYMOUS_DEPTH:
                # The answer may be cut, so ask again from each status that lacks some replies.
                answered = Counter(status.get("in_reply_to_id") for status in found.values())
                lacking = {
                    key: each.get("replies_count", 0) - answered[key] for key, each in found.items()
                }
                pending += [
                    k for k, n in lacking.items() if n > 0 and k not in asked and k not in pending
                ]
                out_of_reach += max(0, lacking[id_]) if len(below) >= _ANONYMOUS_DESCENDANTS else 0
        if out_of_reach:
            detail = f"{out_of_reach} replies in {opener}: a user's PONOS_MASTODON_TOKEN shows them"
            yield Skipped("past the cap on anonymous callers", out_of_reach, detail)
        yield from read_statuses(found.values(), self._host)
