"""The API's requests and answers."""

from typing import Annotated, Any, Literal, TypeVar

from pydantic import BaseModel, ConfigDict, Field, StrictBool

from ponos.records import Reaction, WordEffect
from ponos.runtime import Method

NOT_BLANK = r"[^\s\x1c-\x1f\x85]"  # Everything that Python's `str.strip` leaves.
Text = Annotated[str, Field(pattern=NOT_BLANK)]
AnyText = Annotated[str, Field(min_length=0)]  # Any constraint refuses half an emoji.
Name = Annotated[str, Field(max_length=200)]
Line = Annotated[str, Field(max_length=1000)]
Words = Annotated[
    StrictBool, Field(description="False leaves the words out, and is many times faster.")
]
Spans = Annotated[StrictBool, Field(description="True adds where each word is in the text.")]
T = TypeVar("T")
Many = Annotated[list[T], Field(fail_fast=True)]  # Or a huge wrong list would hold everything up.


class Request(BaseModel):
    model_config = ConfigDict(extra="forbid", allow_inf_nan=False)


class Context(Request):
    title: AnyText | None = Field(None, description="The post's title.")
    post: AnyText | None = Field(None, description="The post's text.")
    parent: AnyText | None = Field(None, description="The comment that it answers.")


class Draft(Context):
    text: Text = Field(description="The comment.", examples=["You are all wrong."])
    community: Name | None = Field(None, description="Picks the model, and is one of its inputs.")
    about: Line | None = Field(None, description="Describes it, in place of the operator's line.")
    id: Name | None = Field(None, description="Comes back with the result.")


class ScoreRequest(Draft):
    method: Method = Method.AUTO
    words: Words = True
    spans: Spans = False


class BatchRequest(Request):
    comments: Many[Draft]
    method: Method = Method.AUTO
    words: Words = True
    spans: Spans = False


class PairToLabel(Context):
    comment: Text
    reply: Text
    id: Name | None = None


class LabelRequest(Request):
    pairs: Many[PairToLabel]
    community: Name | None = None


class MeasureRequest(Context):
    comment: Text
    replies: Many[Text] = Field(description="Its direct replies, less the author's and bots'.")
    community: Name | None = None


class Verdict(BaseModel):
    label: Reaction | None = Field(description="Null where a model's answer could not be read.")
    p_negative: float | None


class SimulatedReply(Verdict):
    text: str | None = Field(description="Null unless the operator has turned it on.")


class SimilarComment(BaseModel):
    id: str
    similarity: float
    ponos: float
    replies: int
    text: str | None = Field(description="Null unless the operator has turned it on.")
    top_reply: str | None


class Span(BaseModel):
    word: str
    begin: int = Field(description="In Unicode code points, as is `end`.")
    end: int


class ScoreAnswer(BaseModel):
    id: str | None
    ponos: float
    interval: tuple[float, float]
    level: float = Field(description="The interval's stated coverage.")
    method: str = Field(description="What ran. `auto` can answer `blend`.")
    model: str
    labeller: str
    words: list[WordEffect]
    replies: list[SimulatedReply]
    counted: float | None = Field(description="The plain share of those replies that condemn.")
    neighbours: list[SimilarComment]
    notes: list[str] = Field(description="Reasons to trust it less, a fallback among them.")
    spans: list[Span] = Field([], description="Each use of one of `words`, if asked for.")


class BatchAnswer(BaseModel):
    results: list[ScoreAnswer]


class LabelledReply(Verdict):
    id: str | None


class LabelAnswer(BaseModel):
    labels: list[LabelledReply]
    labeller: str


class MeasureAnswer(BaseModel):
    ponos: float | None = Field(description="Null, never 0, with no reply that has a label.")
    net: float | None
    expected: float | None
    replies: int
    error: float | None
    interval: tuple[float, float] | None
    labeller: str
    labels: list[Verdict]


class ModelCard(BaseModel):
    name: str
    communities: list[str] = Field(description="Sent to it. The default model takes all others.")
    trained_on: list[str] = Field(description="Those that it has seen; with `adapted`, its own.")
    methods: list[Method]
    auto: list[Method] = Field(description="What `auto` runs.")
    labeller: str


class UsualLevel(BaseModel):
    ponos: float = Field(description="The share of `replies` that condemn what they answer.")
    replies: int = Field(description="Labelled replies in the threads that the model learnt from.")


class CommunityCard(BaseModel):
    name: str = Field(description="Empty for a corpus that names no community.")
    model: str
    usual: UsualLevel | None = Field(description="Null unless enough replies were counted.")


class ModelsAnswer(BaseModel):
    models: list[ModelCard]
    shows_replies: bool
    limits: dict[str, int]
    communities: list[CommunityCard] = Field(description="The operator's own.")


class Health(BaseModel):
    status: Literal["ok", "degraded"] = Field(
        description="`degraded`: a language model is down, and `auto` takes the CPU model."
    )


class Fault(BaseModel):
    code: int
    status: str
    message: str
    request_id: str | None
    details: list[dict[str, Any]] | None = None


class ErrorAnswer(BaseModel):
    error: Fault


REFUSALS: dict[int | str, dict[str, Any]] = {
    code: {"model": ErrorAnswer, "description": meaning}
    for code, meaning in {
        400: "The body cannot be read.",
        401: "No valid key.",
        403: "The key is not for that community.",
        408: "The body came too slowly.",
        409: "This server has no model for that.",
        413: "The body, a text or the batch is too big.",
        422: "A field is missing or wrong.",
        429: "The key's rate is used up; see Retry-After.",
        502: "The language model's answer cannot be used.",
        503: "A queue is full or the language model is down; see Retry-After.",
        504: "The work took too long.",
    }.items()
}
