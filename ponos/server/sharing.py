"""Publishes models to peers, with no key. The routes exist only where sharing is turned on."""

from collections.abc import Sequence
from pathlib import Path

from fastapi import APIRouter, Response

from ponos.errors import InputError
from ponos.server.errors import Refusal
from ponos.server.schemas import REFUSALS, ErrorAnswer
from ponos.share.wire import Profile, SharedKind, publication

_BYTES = "application/octet-stream"


def router_for(folders: Sequence[Path]) -> APIRouter:
    published: dict[str, tuple[bytes, bytes]] = {}
    for kind, profile, model in map(publication, folders):
        if kind in published:
            raise InputError(f"only one {kind} model can be shared")
        published[kind] = profile, model

    def bodies(kind: SharedKind) -> tuple[bytes, bytes]:
        if kind not in published:
            raise Refusal(404, f"this server shares no {kind} model")
        return published[kind]

    absent = {"model": ErrorAnswer, "description": "No model of that kind is shared."}
    router = APIRouter(prefix="/api/v1", responses={404: absent, 422: REFUSALS[422]})

    @router.get("/tfidf", response_model=Profile)
    async def tfidf(kind: SharedKind = "removal") -> Response:
        """What this community talks about, as a vector over hashed common words."""
        return Response(bodies(kind)[0], media_type="application/json")

    @router.get("/model", responses={200: {"content": {_BYTES: {}}}})
    async def shared_model(kind: SharedKind = "removal") -> Response:
        """Its weights, as safetensors."""
        return Response(bodies(kind)[1], media_type=_BYTES)

    return router
