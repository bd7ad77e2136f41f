"""The routes that score, label and measure."""

from collections.abc import Sequence
from typing import Any

import msgspec
from fastapi import APIRouter, Request, Response

from ponos import metric
from ponos.batch.results import measure_row, score_object
from ponos.manifest import Tally
from ponos.records import Comment, Label, Pair, Prediction, label_fields
from ponos.runtime import Method
from ponos.server import schemas
from ponos.server.admission import admit, caller_of, service_of
from ponos.server.service import Served
from ponos.text.words import places_of

router = APIRouter(prefix="/v1", responses=schemas.REFUSALS)


@router.post("/score", response_model=schemas.ScoreAnswer)
async def score(body: schemas.ScoreRequest, request: Request) -> Any:
    """Predict the share of a comment's replies that will condemn it."""
    return _unchecked((await _score([body], body, request))[0])


@router.post("/score/batch", response_model=schemas.BatchAnswer)
async def score_batch(body: schemas.BatchRequest, request: Request) -> Any:
    """The same for several comments, in order, whole or not at all."""
    return _unchecked({"results": await _score(body.comments, body, request)})


@router.post("/label", response_model=schemas.LabelAnswer)
async def label(body: schemas.LabelRequest, request: Request) -> Any:
    """Say how each reply stands toward its comment."""
    community = caller_of(request).community(body.community)
    pairs = [Pair(_comment(each.comment, community, each), each.reply) for each in body.pairs]
    labels, labeller = await _label(pairs, community, request)
    found = zip(body.pairs, labels, strict=True)
    return {
        "labels": [{"id": p.id} | label_fields(each) for p, each in found],
        "labeller": labeller,
    }


@router.post("/measure", response_model=schemas.MeasureAnswer)
async def measure(body: schemas.MeasureRequest, request: Request) -> Any:
    """Label a comment's real replies, and count them."""
    community = caller_of(request).community(body.community)
    comment = _comment(body.comment, community, body)
    labels, labeller = await _label([Pair(comment, e) for e in body.replies], community, request)
    seen = [metric.Observation(each.reaction, each.p_negative()) for each in labels if each]
    row = measure_row("", metric.measure(seen), labeller)
    return row | {"labels": list(map(label_fields, labels))}


@router.get("/models", response_model=schemas.ModelsAnswer)
async def models(request: Request) -> Any:
    """The models that this key may use, and the server's limits."""
    service, allowed = service_of(request), caller_of(request).communities
    reachable = dict.fromkeys(
        map(service.model_for, allowed) if allowed else service.models.values()
    )
    return {
        "models": [_card(served, allowed) for served in reachable],
        "shows_replies": service.settings.show_replies,
        "limits": service.limits.model_dump(include={"body_bytes", "text_chars", "batch"}),
        "communities": [
            {"name": name, "model": service.model_for(name).name, "usual": _usual(tally)}
            for name, tally in sorted(service.communities.items())
            if allowed is None or name in allowed
        ],
    }


async def _score(
    drafts: Sequence[schemas.Draft],
    asked: schemas.ScoreRequest | schemas.BatchRequest,
    request: Request,
) -> list[dict[str, Any]]:
    service, caller = service_of(request), caller_of(request)
    comments = [_comment(e.text, caller.community(e.community), e, e.about or "") for e in drafts]
    admit(request, len(comments), (text for each in comments for text in _texts(each)))
    predictions = await service.score(comments, asked.method, words=asked.words)
    return [
        score_object(prediction, reply_text=service.settings.show_replies)
        | {"id": draft.id, "model": service.model_for(comment.community).name}
        | ({"spans": _spans(comment.text, prediction)} if asked.spans else {})
        for draft, comment, prediction in zip(drafts, comments, predictions, strict=True)
    ]


async def _label(
    pairs: Sequence[Pair], community: str, request: Request
) -> tuple[list[Label | None], str]:
    admit(request, len(pairs), (t for each in pairs for t in (each.reply, *_texts(each.comment))))
    served = service_of(request).model_for(community)
    return await served.label(pairs), served.labeller


def _unchecked(answer: object) -> Response:
    """Checking our own answer against its schema would cost as much as scoring. Tests check it."""
    return Response(msgspec.json.encode(answer), media_type="application/json")


def _comment(text: str, community: str, context: schemas.Context, about: str = "") -> Comment:
    title, post, parent = context.title or "", context.post or "", context.parent or ""
    return Comment(text, community, title, post, parent, about)


def _texts(comment: Comment) -> tuple[str, ...]:
    return comment.text, comment.title, comment.post, comment.parent


def _spans(text: str, prediction: Prediction) -> list[dict[str, Any]]:
    places = places_of(text, {each.word for each in prediction.words})
    return [{"word": word, "begin": begin, "end": end} for word, begin, end in places]


def _usual(tally: Tally | None) -> dict[str, float] | None:
    return {"ponos": tally.negatives / tally.replies, "replies": tally.replies} if tally else None


def _card(served: Served, allowed: Sequence[str] | None) -> dict[str, Any]:
    def visible(communities: Sequence[str]) -> list[str]:
        return [each for each in communities if allowed is None or each in allowed]

    return {
        "name": served.name,
        "communities": visible(served.settings.communities),
        "trained_on": visible(served.trained_on),
        "methods": [Method.AUTO, *served.methods],
        "auto": served.auto,
        "labeller": served.labeller,
    }
