"""Mastodon's admin API for domain blocks."""

import time
from dataclasses import dataclass
from typing import Any

import httpx

from ponos.denylist.blocks import Block, Severity
from ponos.errors import RemoteError
from ponos.support.http import Client, bounded_wait
from ponos.support.mastodon import seconds_to_reset, server_url, until_reset

_PATH = "/api/v1/admin/domain_blocks"
_PAGE = 200


@dataclass(frozen=True)
class Standing:
    """A block as the server has it."""

    id: str
    block: Block
    private_comment: str


class AdminApi:
    def __init__(self, server: str, token: str) -> None:
        self._url = httpx.URL(url := server_url(server))
        self._client = Client(url, token=token, attempts=6, asked_wait=until_reset)
        self._not_before = 0.0

    def blocks(self) -> list[Standing]:
        found: dict[str, Standing] = {}
        params: Any = {"limit": _PAGE}
        while params is not None:
            response, before = self._request("GET", _PATH, params=params), len(found)
            try:
                found |= {each.id: each for each in map(_standing, response.json())}
            except (AttributeError, KeyError, TypeError, ValueError) as error:
                raise RemoteError(
                    f"{self._url.host} does not answer as Mastodon: {error!r}"
                ) from error
            # Only its query is followed, so that the token can go to no other host.
            link = response.links.get("next", {}).get("url")
            params = dict(httpx.URL(link).params) if link else None
            if link and len(found) == before:
                raise RemoteError(f"{self._url.host} sent the same page of blocks twice")
        return list(found.values())

    def create(self, block: Block, mark: str) -> None:
        self._request("POST", _PATH, json=_fields(block, mark) | {"domain": block.domain})

    def update(self, id_: str, block: Block, mark: str) -> None:
        self._request("PUT", f"{_PATH}/{id_}", json=_fields(block, mark))

    def lift(self, id_: str) -> None:
        try:
            self._request("DELETE", f"{_PATH}/{id_}")
        except RemoteError as error:
            if error.status != 404:  # A retry's first try may have got through.
                raise

    def close(self) -> None:
        self._client.close()

    def _request(self, method: str, path: str, **given: Any) -> httpx.Response:
        time.sleep(max(0.0, self._not_before - time.monotonic()))
        try:
            response = self._client.request(method, path, **given)
        except RemoteError as error:
            if error.status in (401, 403):
                scopes = "admin:read:domain_blocks and admin:write:domain_blocks"
                raise RemoteError(f"{error}; the token needs {scopes}", error.status) from error
            raise
        if response.headers.get("X-RateLimit-Remaining") == "0":
            self._not_before = time.monotonic() + bounded_wait(seconds_to_reset(response) or 0)
        return response


def _standing(fields: Any) -> Standing:
    block = Block(
        fields["domain"],
        Severity.parse(fields["severity"]),
        bool(fields.get("reject_media")),
        bool(fields.get("reject_reports")),
        fields.get("public_comment") or "",
        bool(fields.get("obfuscate")),
    )
    return Standing(str(int(fields["id"])), block, fields.get("private_comment") or "")


def _fields(block: Block, mark: str) -> dict[str, Any]:
    return {
        "severity": str(block.severity),  # Left out, it would be `silence`.
        "reject_media": block.reject_media,
        "reject_reports": block.reject_reports,
        "public_comment": block.comment,
        "private_comment": mark,
        "obfuscate": block.obfuscate,
    }
