"""Reads a body as Google's parser does, which takes more than JSON."""

import re
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError

from ponos.errors import RowError, explain
from ponos.server.errors import Refusal
from ponos.tables.json_rows import parse_json

Message = TypeVar("Message", bound=BaseModel)

# No branch goes back over a string or a word, so the time is linear in any text.
_TOKEN = re.compile(
    r""" "(?:[^"\\]|\\.)*+"?
       | '(?P<single>(?:[^'\\]|\\.)*+)(?P<closed>')?
       | (?P<word>[\w$]++)(?P<colon>\s*+:)?
       | (?P<comma>,)(?=\s*+[]}])""",
    re.VERBOSE | re.DOTALL,
)
_REQUOTED = {"\\'": "'", '"': '\\"'}
_FAULT = "invalid JSON payload"


def read_message(body: bytes, shape: type[Message]) -> Message:
    """Keys may be bare, quotes single and commas trailing. Half an emoji becomes U+FFFD."""
    try:
        return shape.model_validate(_fields(body.decode("utf-8-sig") or "{}"))
    except UnicodeDecodeError as error:
        raise Refusal(400, f"{_FAULT}: byte {error.start} is not UTF-8") from None
    except RowError as error:
        raise Refusal(400, f"{_FAULT}: {error.cause}") from None
    except ValidationError as error:
        raise Refusal(400, f"{_FAULT}: {explain(error)}") from None


def _fields(text: str) -> Any:
    try:
        return parse_json(text, "the body")
    except RowError:
        return parse_json(_TOKEN.sub(_as_json, text), "the body")


def _as_json(token: re.Match[str]) -> str:
    if token["colon"]:
        return f'"{token["word"]}":'
    if token["closed"]:
        inside = re.sub(r'\\.|"', lambda each: _REQUOTED.get(each[0], each[0]), token["single"])
        return f'"{inside}"'
    return "" if token["comma"] else token[0]
