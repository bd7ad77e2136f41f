"""Perspective's requests and errors. As with Google, names may be in snake_case too."""

from typing import Any, Literal

from pydantic import BaseModel, ConfigDict, Field, model_validator
from pydantic.alias_generators import to_camel

from ponos.server.errors import Refusal
from ponos.server.schemas import AnyText, Many, Name

MAX_COMMENT_BYTES = 20_480
_ERROR_TYPE = "type.googleapis.com/google.commentanalyzer.v1alpha1.Error"


class _Message(BaseModel):
    model_config = ConfigDict(
        extra="forbid", alias_generator=to_camel, populate_by_name=True, allow_inf_nan=False
    )

    @model_validator(mode="before")
    @classmethod
    def _null_is_unset(cls, fields: Any) -> Any:
        return (
            {k: v for k, v in fields.items() if v is not None}
            if isinstance(fields, dict)
            else fields
        )


class TextEntry(_Message):
    text: AnyText = ""
    type: Literal["TEXT_TYPE_UNSPECIFIED", "PLAIN_TEXT", "HTML"] = "PLAIN_TEXT"


class ArticleAndParent(_Message):
    article: TextEntry = TextEntry()
    parent_comment: TextEntry = TextEntry()


class Context(_Message):
    entries: Many[TextEntry] = []
    article_and_parent_comment: ArticleAndParent = ArticleAndParent()

    def post_and_parent(self) -> tuple[str, str]:
        """The last entry is taken as the parent, and the first, if it is another, as the post."""
        if self.entries:
            return self.entries[0].text if len(self.entries) > 1 else "", self.entries[-1].text
        both = self.article_and_parent_comment
        return both.article.text, both.parent_comment.text


class AttributeParameters(_Message):
    score_type: Name = "PROBABILITY"
    score_threshold: float | None = None


class _Request(_Message):
    comment: TextEntry = TextEntry()
    context: Context | None = None
    languages: Many[Name] | Name | None = None
    client_token: AnyText | None = None
    session_id: AnyText | None = None
    community_id: Name | None = None

    @property
    def language_codes(self) -> list[str]:
        return [self.languages] if isinstance(self.languages, str) else self.languages or []


class AnalyzeRequest(_Request):
    requested_attributes: dict[Name, AttributeParameters | None] = {}
    span_annotations: bool | None = None
    do_not_store: bool | None = Field(None, description="Nothing is ever stored.")
    drop_unsupported_attributes: bool | None = None


class SuggestRequest(_Request):
    attribute_scores: dict[Name, dict[str, Any]]


def invalid(error_type: str, message: str, **more: Any) -> Refusal:
    return Refusal(400, message, details=[{"@type": _ERROR_TYPE, "errorType": error_type, **more}])
