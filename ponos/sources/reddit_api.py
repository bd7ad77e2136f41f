"""Collects whole threads from Reddit's API, through PRAW.

PRAW authenticates and paces the requests. The tree is walked here, because its `replace_more`
fails on a comment whose parent is missing, on a repeated comment and on a very large thread.
"""

import configparser
import logging
import os
import time
from collections.abc import Iterator, Sequence
from typing import Any

import praw
import prawcore
from tenacity import RetryCallState, retry, retry_if_exception_type, stop_after_attempt

from ponos.corpus.rows import CommentRow, Item, Skipped
from ponos.errors import InputError, RemoteError
from ponos.sources.collecting import GONE
from ponos.sources.reddit import bare_id, from_fields, things
from ponos.support.chunks import batched
from ponos.support.http import retry_after, retry_wait
from ponos.text.cleaning import community_name

_log = logging.getLogger(__name__)

_PAGE = 100  # The most that a listing, or one expansion, returns.
LISTING_END = 1000
_REFUSALS = (403, 404, 451)


def _wait(state: RetryCallState) -> float:
    error: Any = state.outcome.exception() if state.outcome else None
    response = error.response
    reset = response.headers.get("x-ratelimit-reset", "")
    asked = retry_after(response)
    return retry_wait(state, float(reset) if asked is None and reset.isdecimal() else asked)


class RedditCollector:
    """Credentials come from `praw.ini`, or from `praw_client_id` and `praw_client_secret`."""

    def __init__(self, community: str, sort: str = "new", api_url: str | None = None) -> None:
        self.key = "reddit"
        self._community, self._sort = community_name(community), sort
        settings: dict[str, Any] = {"oauth_url": api_url, "reddit_url": api_url} if api_url else {}
        try:
            # Reddit wants the app's owner named, so the user's own User-Agent comes first.
            if not praw.config.Config(os.environ.get("praw_site") or "DEFAULT").user_agent:  # noqa: SIM112
                settings["user_agent"] = "ponos (research collector)"
            self._reddit = praw.Reddit(check_for_updates=False, **settings)
        except configparser.Error as error:
            raise InputError(f"praw.ini: {str(error).splitlines()[0]}") from error
        except praw.exceptions.ClientException as error:
            raise InputError(
                "Reddit's API needs credentials: set praw_client_id and praw_client_secret, "
                "or write a praw.ini"
            ) from error

    def thread_ids(self, limit: int) -> Iterator[str]:
        if limit > LISTING_END:
            _log.warning(
                "Reddit's listings end at %d posts; older ones are in the dumps", LISTING_END
            )
        path, after = f"r/{self._community}/{self._sort}", None
        while limit > 0:
            page = self._get(path, limit=min(limit, _PAGE), after=after, t="all")["data"]
            posts = page["children"][:limit]
            yield from (post["data"]["id"] for post in posts)
            limit, after = limit - len(posts), page["after"]
            if not (posts and after):
                return

    def thread(self, post: str) -> Iterator[Item]:
        seen: set[tuple[str, str]] = set()
        answers = [self._page(post)]
        while answers:
            answer = answers.pop()
            if isinstance(answer, Skipped):
                yield answer
                continue
            for kind, data in things(answer):
                name = (kind, f"{data.get('id')} {data.get('parent_id')}")
                if name in seen:
                    continue
                seen.add(name)
                if kind != "more":
                    item = from_fields(data, escaped=False)  # PRAW asks for raw JSON.
                    if isinstance(item, CommentRow):
                        item.retrieved = time.time()
                    yield item
                elif data.get("children"):
                    for ids in batched(data["children"], _PAGE):
                        answers += self._expand(post, ids)
                else:  # "Continue this thread"
                    answers.append(self._page(post, bare_id(data["parent_id"])))

    def _page(self, post: str, comment: str | None = None, limit: int = 2048) -> Any:
        path = f"comments/{post}/" + (f"_/{comment}" if comment else "")
        try:
            return self._get(path, limit=limit, sort="old")
        except RemoteError as error:
            if error.status == 413 and limit > 1:
                return self._page(post, comment, limit // 4 or 1)
            if error.status in _REFUSALS:
                return Skipped(GONE, detail=str(error))
            raise

    def _expand(self, post: str, ids: Sequence[str]) -> list[Any]:
        form = {
            "api_type": "json",
            "children": ",".join(ids),
            "link_id": f"t3_{post}",
            "sort": "old",
        }
        try:
            answer = self._call("POST", "api/morechildren/", data=form)
        except RemoteError as error:
            if error.status == 413 and len(ids) > 1:
                half = len(ids) // 2
                return self._expand(post, ids[:half]) + self._expand(post, ids[half:])
            raise
        if faults := answer["json"].get("errors"):
            raise RemoteError(f"Reddit would not expand thread {post}: {faults}")
        return [answer]

    def _get(self, path: str, **params: Any) -> Any:
        return self._call("GET", path, params={k: v for k, v in params.items() if v is not None})

    def _call(self, method: str, path: str, **request: Any) -> Any:
        try:
            return self._send(method, path, **request)
        except prawcore.ResponseException as error:
            status = error.response.status_code
            hint = {302: ": no such community", 401: ": check the credentials"}.get(status, "")
            raise RemoteError(f"Reddit answered {status} for {path}{hint}", status) from error
        except (prawcore.PrawcoreException, praw.exceptions.PRAWException) as error:
            raise RemoteError(f"Reddit failed on {path}: {error}") from error

    # prawcore retries server errors and lost connections, but not a 429.
    @retry(
        retry=retry_if_exception_type(prawcore.TooManyRequests),
        wait=_wait,
        stop=stop_after_attempt(6),
        reraise=True,
    )
    def _send(self, method: str, path: str, **request: Any) -> Any:
        return self._reddit.request(method=method, path=path, **request)
