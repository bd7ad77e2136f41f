"""Builds prompts. Training and serving both come here, so that they cannot drift apart."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from pydantic import BaseModel, ConfigDict, NonNegativeInt, PositiveInt

from ponos.errors import InputError
from ponos.records import REACTIONS, Comment, Neighbour, Reaction
from ponos.support.resources import bundled
from ponos.tables.encoding import open_text
from ponos.text.cleaning import community_name, one_line

# One for each of REACTIONS. Capitals keep them clear of the repetition penalty on prompt words.
REACTION_WORDS = (" Agree", " Praise", " Neutral", " Disagree", " Deplore")

# Loose, since the repetition penalty shuns the prompt's colon: "Agree :", "Agree?:", "Agreed:-".
_LEADING_WORD = re.compile(r"\s*[A-Z]\w*[^\w:]{0,2}:[\s:-]*")
_FIELD = re.compile(r"\{(\w+)\}")
# The shapes of special tokens: <|eot_id|>, </s>, <start_of_turn>, [INST].
_SPECIAL_TOKEN = re.compile(r"(<(?=[^\s<>]+>)|\[(?=/?[A-Z_]+\]))")


def read_prompt(name: str, overrides: Path | None = None) -> str:
    with open_text(prompt_path(name, overrides), None) as file:
        return "\n".join(file.read().strip().splitlines())


def prompt_path(name: str, overrides: Path | None = None) -> Path:
    """The file from a community's own folder if that has it, or else ours."""
    if overrides and not overrides.is_dir():
        raise InputError(f"{overrides}: no such folder of prompts")
    own = overrides / name if overrides else None
    return own if own and own.is_file() else bundled(f"prompts/{name}")


def as_data(text: str, limit: int) -> str:
    """Users' text made safe for a prompt: it can neither start a line nor spell a special token."""
    return _SPECIAL_TOKEN.sub(r"\1 ", one_line(text, limit))


@dataclass(frozen=True)
class Template:
    """Lines with `{fields}`. A line whose fields are all empty is left out."""

    text: str

    def check(self, name: str, *, known: Sequence[str], needed: Sequence[str]) -> None:
        used = set(_FIELD.findall(self.text))
        if unknown := used - set(known):
            raise InputError(f"{name}: {{{min(unknown)}}} is not one of {', '.join(known)}")
        if absent := set(needed) - used:
            raise InputError(f"{name}: the template must use {{{min(absent)}}}")

    def fill(self, values: Mapping[str, str]) -> str:
        def is_empty(line: str) -> bool:
            names = _FIELD.findall(line)
            return bool(names) and not any(values[name] for name in names)

        kept = "\n".join(line for line in self.text.splitlines() if not is_empty(line))
        return _FIELD.sub(lambda field: values[field[1]], kept)


class Limits(BaseModel):
    """The most characters of each field that a prompt shows."""

    model_config = ConfigDict(extra="forbid", frozen=True)

    title: NonNegativeInt = 300
    post: NonNegativeInt = 1000
    parent: NonNegativeInt = 600
    comment: PositiveInt = 1500
    reply: PositiveInt = 1000

    def cuts_context(self, comment: Comment) -> bool:
        return any(len(getattr(comment, n)) > getattr(self, n) for n in ("title", "post", "parent"))

    def fields(self, comment: Comment) -> dict[str, str]:
        return {
            "community": as_data(community_name(comment.community), 100),
            "title": as_data(comment.title, self.title),
            "post": as_data(comment.post, self.post),
            "parent": as_data(comment.parent, self.parent),
            "comment": as_data(comment.text, self.comment),
        }


@dataclass(frozen=True)
class SimulatorFormat:
    """The text that a simulator learns and continues.

    The paper's format ends `Reply: <text>`. With `reactions` it ends `Reaction: <word>: <text>`,
    so the token after the prompt already says how the reply will stand.
    """

    template: Template
    limits: Limits
    reactions: bool

    def __post_init__(self) -> None:
        known = [*self.limits.fields(Comment("")), "neighbours"]
        self.template.check("simulate.txt", known=known, needed=["comment"])

    @property
    def shows_neighbours(self) -> bool:
        return "{neighbours}" in self.template.text

    def prompt(self, comment: Comment, neighbours: Sequence[Neighbour] = ()) -> str:
        limit = self.limits.reply
        similar = " | ".join(
            f'"{as_data(each.text, limit)}" drew "{as_data(each.top_reply, limit)}" '
            f"({each.ponos:.0%} of replies condemned it)"
            for each in neighbours
        )
        context = self.template.fill(self.limits.fields(comment) | {"neighbours": similar})
        return f"{context}\n{'Reaction' if self.reactions else 'Reply'}:"

    def completion(self, reply: str, reaction: Reaction | None) -> str:
        word = f"{REACTION_WORDS[REACTIONS.index(reaction)]}:" if reaction else ""
        return f"{word if self.reactions else ''} {as_data(reply, self.limits.reply)}"

    def reply_in(self, completion: str) -> str:
        if not self.reactions:
            return completion.strip()
        if word := _LEADING_WORD.match(completion):
            return completion[word.end() :].strip()
        # With no colon, the reaction has run into the text, and would give its label away.
        return "" if completion.startswith(REACTION_WORDS) else completion.strip()
