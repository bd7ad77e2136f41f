"""Perspective's two methods. The discovery document describes them, so OpenAPI does not."""

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from fastapi import APIRouter, Request
from fastapi.responses import JSONResponse

from ponos.predictors.caveats import FOREIGN
from ponos.records import Comment
from ponos.server.admission import admit, caller_of, service_of
from ponos.server.errors import Refusal
from ponos.server.perspective import attributes, discovery
from ponos.server.perspective.messages import (
    MAX_COMMENT_BYTES,
    AnalyzeRequest,
    SuggestRequest,
    invalid,
)
from ponos.server.perspective.reading import read_message

router = APIRouter(include_in_schema=False)

_SENTENCE = re.compile(r"\S.*?(?:[.!?](?=\s)|\n|\Z)\s*", re.DOTALL)
_MOST_SPANS = 20


@router.get("/$discovery/rest")
async def describe_api(request: Request, version: str = discovery.VERSION) -> dict[str, Any]:
    if version != discovery.VERSION:
        raise Refusal(404, f"the only version is {discovery.VERSION}")
    root = service_of(request).settings.public_url or str(request.base_url)
    return discovery.document(root.rstrip("/") + "/")


@router.post(f"/{discovery.PATH}")
async def analyze(request: Request) -> JSONResponse:
    asked = _parse(await request.body())  # By hand, as many bots send no Content-Type.
    community = caller_of(request).community(asked.community_id)
    served = service_of(request).model_for(community)
    wanted, left_out = attributes.choose(asked, served.settings)
    text, (post, parent) = asked.comment.text, ("", "")
    if asked.context:
        post, parent = asked.context.post_and_parent()
    spans = _sentences(text) if asked.span_annotations else [(0, len(text))]
    whole = Comment(text, community, post=post, parent=parent)
    comments = [whole, *(replace(whole, text=text[a:b]) for a, b in spans if len(spans) > 1)]
    admit(request, len(comments), (text, post, parent))

    scores, notes = await attributes.scores_of(service_of(request), list(wanted), comments)
    answer: dict[str, Any] = {
        "attributeScores": {
            name: _attribute_scores(text, spans, scores[name])
            for name, threshold in wanted.items()
            if scores[name][0] >= threshold
        },
        "languages": asked.language_codes or served.settings.languages[:1],
        "detectedLanguages": ["und"] if FOREIGN in notes else served.settings.languages[:1],
    }
    return _answer(answer, asked.client_token, [*left_out, *notes])


@router.post(f"/{discovery.SUGGEST_PATH}")
async def suggest_score(request: Request) -> JSONResponse:
    """Feedback is acknowledged and dropped. No model runs, so any key may name any community."""
    asked = read_message(await request.body(), SuggestRequest)
    answer = {"requestedLanguages": asked.language_codes} if asked.language_codes else {}
    return _answer(answer, asked.client_token, ["the suggestion was not stored or learnt from"])


def _answer(fields: dict[str, Any], client_token: str | None, notes: Sequence[str]) -> JSONResponse:
    token = {"clientToken": client_token} if client_token else {}
    # In a header, since a strict client would refuse a field that Google never sent.
    said = "; ".join(notes).encode("unicode_escape").decode()
    return JSONResponse(fields | token, headers={"X-Ponos-Notes": said} if said else None)


def _parse(body: bytes) -> AnalyzeRequest:
    asked = read_message(body, AnalyzeRequest)
    if not asked.comment.text.strip():
        raise invalid("COMMENT_EMPTY", "Comment must be non-empty.")
    if len(asked.comment.text.encode()) > MAX_COMMENT_BYTES:
        raise invalid("COMMENT_TOO_LONG", f"Comment text is over {MAX_COMMENT_BYTES} bytes.")
    if asked.comment.type == "HTML":
        raise invalid("UNSUPPORTED_COMMENT_FORMAT", "Only PLAIN_TEXT comments are supported.")
    if not asked.requested_attributes:
        raise invalid("NO_REQUESTED_ATTRIBUTES", "Missing requested_attributes; ask for PONOS.")
    return asked


def _sentences(text: str) -> list[tuple[int, int]]:
    """The last span takes all that is left."""
    begins = [each.start() for each in _SENTENCE.finditer(text)][:_MOST_SPANS]
    return list(zip([0, *begins[1:]], [*begins[1:], len(text)], strict=True))


def _attribute_scores(
    text: str, spans: Sequence[tuple[int, int]], values: Sequence[float]
) -> dict[str, Any]:
    """The first of `values` is the whole comment's, and the last ones are the spans'."""

    def offset(index: int) -> int:  # In UTF-16 units, as JavaScript counts.
        return len(text[:index].encode("utf-16-le")) // 2

    def score(value: float) -> dict[str, Any]:
        return {"value": value, "type": "PROBABILITY"}

    return {
        "spanScores": [
            {"begin": offset(begin), "end": offset(end), "score": score(value)}
            for (begin, end), value in zip(spans, values[-len(spans) :], strict=True)
        ],
        "summaryScore": score(values[0]),
    }
