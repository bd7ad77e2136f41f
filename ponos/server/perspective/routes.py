"""`comments:analyze`, and the discovery document. That describes them, so OpenAPI does not."""

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from fastapi import APIRouter, Request
from fastapi.responses import JSONResponse
from pydantic import ValidationError

from ponos.errors import explain
from ponos.predictors.caveats import FOREIGN
from ponos.records import Comment
from ponos.runtime import Method
from ponos.server.admission import admit, caller_of, service_of
from ponos.server.errors import Refusal
from ponos.server.perspective import discovery
from ponos.server.perspective.messages import MAX_COMMENT_BYTES, AnalyzeRequest, invalid
from ponos.server.service import Served

router = APIRouter(include_in_schema=False)

_SENTENCE = re.compile(r"\S.*?(?:[.!?](?=\s)|\n|\Z)\s*", re.DOTALL)
_MOST_SPANS = 20
_UNMAPPED = (
    "TOXICITY is not mapped to a model here. Ask for PONOS, the share of replies expected to "
    'condemn the comment; or have the operator set `toxicity = "ponos"`, or to a model from '
    "`ponos share train`, in the server's settings (flag: --toxicity)."
)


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
    wanted = _attributes(asked, served)
    text, (post, parent) = asked.comment.text, ("", "")
    if asked.context:
        post, parent = asked.context.post_and_parent()
    spans = _sentences(text) if asked.span_annotations else [(0, len(text))]
    whole = Comment(text, community, post=post, parent=parent)
    comments = [whole, *(replace(whole, text=text[a:b]) for a, b in spans if len(spans) > 1)]
    admit(request, len(comments), (text, post, parent))

    scores, notes = await _scores(served, list(wanted), comments)
    answer: dict[str, Any] = {
        "attributeScores": {
            name: _attribute_scores(text, spans, scores[name])
            for name, threshold in wanted.items()
            if scores[name][0] >= threshold
        },
        "languages": asked.language_codes or served.settings.languages[:1],
        "detectedLanguages": ["und"] if FOREIGN in notes else served.settings.languages[:1],
    }
    if asked.client_token:
        answer["clientToken"] = asked.client_token
    # In a header, since a strict client would refuse a field that Google never sent.
    said = "; ".join(notes).encode("unicode_escape").decode()
    return JSONResponse(answer, headers={"X-Ponos-Notes": said} if said else None)


def _parse(body: bytes) -> AnalyzeRequest:
    try:
        asked = AnalyzeRequest.model_validate_json(body or b"{}")
    except ValidationError as error:
        raise Refusal(400, f"invalid JSON payload: {explain(error)}") from None
    if not asked.comment.text.strip():
        raise invalid("COMMENT_EMPTY", "Comment must be non-empty.")
    if len(asked.comment.text.encode()) > MAX_COMMENT_BYTES:
        raise invalid("COMMENT_TOO_LONG", f"Comment text is over {MAX_COMMENT_BYTES} bytes.")
    if asked.comment.type == "HTML":
        raise invalid("UNSUPPORTED_COMMENT_FORMAT", "Only PLAIN_TEXT comments are supported.")
    if not asked.requested_attributes:
        raise invalid("NO_REQUESTED_ATTRIBUTES", "Missing requested_attributes; ask for PONOS.")
    return asked


def _attributes(asked: AnalyzeRequest, served: Served) -> dict[str, float]:
    """Those that will be answered, each with its threshold."""
    wanted = {}
    for name, parameters in asked.requested_attributes.items():
        if parameters and parameters.score_type not in ("PROBABILITY", "SCORE_TYPE_UNSPECIFIED"):
            raise invalid("UNSUPPORTED_SCORE_TYPE", "The only score type is PROBABILITY.")
        if not (fault := _fault(name, asked.language_codes, served)):
            wanted[name] = (parameters.score_threshold if parameters else None) or 0.0
        elif not asked.drop_unsupported_attributes:
            raise fault
    return wanted


def _fault(attribute: str, languages: Sequence[str], served: Served) -> Refusal | None:
    offered = ["PONOS", "TOXICITY"] if served.settings.toxicity else ["PONOS"]
    if attribute not in offered:
        unknown = f"Unknown requested attribute: {attribute}. Offered: {', '.join(offered)}."
        return invalid("UNKNOWN_ATTRIBUTE", _UNMAPPED if attribute == "TOXICITY" else unknown)
    known = served.settings.languages
    if strange := [e for e in languages if e not in known and e.lower().split("-")[0] not in known]:
        return invalid(
            "LANGUAGE_NOT_SUPPORTED_BY_ATTRIBUTE",
            f"Attribute {attribute} does not support request languages: {', '.join(strange)}",
            languageNotSupportedByAttributeError={
                "requestedLanguages": strange,
                "attribute": attribute,
            },
        )
    return None


async def _scores(
    served: Served, attributes: Sequence[str], comments: Sequence[Comment]
) -> tuple[dict[str, list[float]], tuple[str, ...]]:
    scores: dict[str, list[float]] = {}
    if "TOXICITY" in attributes and served.settings.toxicity != "ponos":
        scores["TOXICITY"] = await served.toxicity([each.text for each in comments])
    if not (others := [name for name in attributes if name not in scores]):
        return scores, ()
    found = await served.score(comments, Method.AUTO, words=False)
    return scores | dict.fromkeys(others, [each.ponos for each in found]), found[0].notes  # noqa: RUF024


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
