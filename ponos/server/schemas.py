"""The API's requests and answers."""

from typing import Annotated

from pydantic import BaseModel, ConfigDict, Field

from ponos.model import Method
from ponos.records import Reaction, WordEffect

MAX_TEXT_CHARS = 40_000  # A Reddit post's limit.

Text = Annotated[str, Field(max_length=MAX_TEXT_CHARS)]


class ScoreRequest(BaseModel):
    model_config = ConfigDict(extra="forbid")

    text: Text = Field(pattern=r"\S", description="The comment.")
    community: Text | None = None
    title: Text | None = Field(None, description="The post's title.")
    post: Text | None = Field(None, description="The post's text.")
    parent: Text | None = Field(None, description="The comment that it answers.")
    method: Method = Method.AUTO


class SimulatedReply(BaseModel):
    text: str | None = Field(description="Null unless the operator has turned it on.")
    label: Reaction | None
    p_negative: float | None


class ScoreAnswer(BaseModel):
    ponos: float
    interval: tuple[float, float]
    level: float = Field(description="The interval's stated coverage.")
    method: str
    labeller: str
    replies: list[SimulatedReply]
    words: list[WordEffect]
    notes: list[str]


class Fault(BaseModel):
    code: int
    message: str


class ErrorAnswer(BaseModel):
    error: Fault
