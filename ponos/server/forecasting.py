"""The route that ranks threads."""

from dataclasses import asdict
from datetime import UTC, datetime
from typing import Any

from fastapi import APIRouter, Request
from pydantic import BaseModel, Field, StrictFloat

from ponos.forecast.threads import Message, Thread
from ponos.server import schemas
from ponos.server.admission import admit, caller_of, service_of
from ponos.server.schemas import AnyText, Many, Name

router = APIRouter(prefix="/v1", responses=schemas.REFUSALS)


class ThreadComment(schemas.Request):
    text: AnyText
    author: Name | None = None
    created: datetime | StrictFloat | None = Field(
        None, description="With no zone, UTC; or Unix time."
    )
    id: Name | None = None
    parent_id: Name | None = None


class LiveThread(schemas.Request):
    thread_id: Name
    comments: Many[ThreadComment] = Field(min_length=1, description="The post first.")


class ForecastRequest(schemas.Request):
    threads: Many[LiveThread]
    community: Name | None = None
    base_rate: StrictFloat | None = Field(
        None, gt=0, lt=1, description="The share of your threads that turn hostile."
    )


class ThreadForecast(BaseModel):
    thread_id: str
    presence: float | None = Field(description="The chance that a later comment is hostile.")
    intensity: float | None = Field(description="Of many hostile comments, given one.")
    hostile_now: float | None = Field(description="The chance that the worst so far is hostile.")
    reasons: list[str]
    notes: list[str] = Field(description="Why a value is null.")
    base_rate: float | None = Field(description="The share of threads taken to turn hostile.")


class ForecastAnswer(BaseModel):
    threads: list[ThreadForecast] = Field(description="The likeliest to turn hostile first.")
    labeller: str = Field(description="Whose labels of hostility it learnt.")
    notes: list[str]


@router.post("/forecast", response_model=ForecastAnswer)
async def forecast(body: ForecastRequest, request: Request) -> Any:
    """Rank live threads. Each thread counts as one text toward the limits."""
    service, community = service_of(request), caller_of(request).community(body.community)
    texts = (comment.text for each in body.threads for comment in each.comments)
    admit(request, len(body.threads), texts)
    threads = [
        Thread.of(each.thread_id, list(map(_message, each.comments)), community)
        for each in body.threads
    ]
    served = service.model_for(community)
    base_rate = body.base_rate or served.settings.base_rate
    return {
        "threads": list(map(asdict, await served.forecast(threads, base_rate))),
        "labeller": served.forecaster.manifest.labeller,
        "notes": served.forecaster.notices(threads, base_rate),
    }


def _message(comment: ThreadComment) -> Message:
    moment = comment.created
    if isinstance(moment, datetime):
        moment = moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()
    return Message.of(vars(comment) | {"created": moment})
