"""The checks between reading a request and starting its work."""

from collections.abc import Iterable

from fastapi import Request

from ponos.server.errors import Refusal
from ponos.server.keys import Caller
from ponos.server.service import Service


def service_of(request: Request) -> Service:
    service: Service = request.app.state.service
    return service


def caller_of(request: Request) -> Caller:
    caller: Caller = request.scope["caller"]
    return caller


def admit(request: Request, count: int, texts: Iterable[str | None]) -> None:
    """Refuse too many items or too long a text, and charge the key for the rest."""
    limits = service_of(request).limits
    if count > limits.batch:
        raise Refusal(413, f"the request has {count:,} texts, and the limit is {limits.batch:,}")
    for text in texts:
        if text and len(text) > limits.text_chars:
            raise Refusal(
                413, f"a text has {len(text):,} characters, and the limit is {limits.text_chars:,}"
            )
    request.scope["charge"] = caller_of(request).charge(count)
