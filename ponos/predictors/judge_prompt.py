"""The chat that asks a judge for one digit."""

import json
from collections.abc import Sequence
from pathlib import Path

from ponos.errors import InputError
from ponos.llm.backend import Chat
from ponos.llm.prompts import Limits, Template, as_data, prompt_path, read_prompt
from ponos.manifest import short_hash
from ponos.predictors.caveats import CONTEXT_CUT
from ponos.records import Comment, Neighbour
from ponos.tables import Column, cells, read_table

DIGITS = tuple("0123456789")

_LIMITS = Limits(post=600)
_ABOUT_CHARS = _NEIGHBOUR_CHARS = 300
_CONTEXT = ("community", "title", "post", "parent", "about")
_EXAMPLE_COLUMNS = (
    Column("comment", cells.text, required=True),
    Column("rating", cells.number, required=True),
    *(Column(name, cells.text) for name in _CONTEXT),
)


class JudgePrompt:
    """`prompts` is a folder of overrides. All chats share a prefix, which a server can cache."""

    def __init__(self, prompts: Path | None = None) -> None:
        self._instructions = read_prompt("judge.txt", prompts)
        self._case = Template(read_prompt("judge_case.txt", prompts))
        known = [*_LIMITS.fields(Comment("")), "about", "neighbours"]
        self._case.check("judge_case.txt", known=known, needed=["comment"])
        self._examples: Chat = []
        for row in read_table(path := prompt_path("judge_examples.csv", prompts), _EXAMPLE_COLUMNS):
            if (digit := f"{row['rating']:g}") not in DIGITS:
                raise InputError(f"{path}: a rating is a digit from 0 to 9, not {digit}")
            comment = Comment(row["comment"], **{name: row[name] or "" for name in _CONTEXT})
            self._examples += [self._question(comment, ()), {"role": "assistant", "content": digit}]
        self.hash = short_hash(repr((self._instructions, self._case, self._examples)))

    def chat(self, comment: Comment, neighbours: Sequence[Neighbour] = ()) -> Chat:
        # Not in a system turn, which some models' templates refuse.
        first, *rest = *self._examples, self._question(comment, neighbours)
        return [first | {"content": f"{self._instructions}\n\n{first['content']}"}, *rest]

    def notes(self, comment: Comment) -> tuple[str, ...]:
        """What the chat leaves out."""
        notes: tuple[str, ...] = ()
        if len(comment.text) > _LIMITS.comment:
            notes += (f"only the first {_LIMITS.comment:,} characters of the comment were read",)
        if _LIMITS.cuts_context(comment) or len(comment.about) > _ABOUT_CHARS:
            notes += (CONTEXT_CUT,)
        return notes

    def _question(self, comment: Comment, neighbours: Sequence[Neighbour]) -> dict[str, str]:
        fields = _LIMITS.fields(comment) | {
            "about": as_data(comment.about, _ABOUT_CHARS),
            "neighbours": " | ".join(map(_measured, neighbours)),
        }
        return {"role": "user", "content": self._case.fill(fields)}


def _measured(neighbour: Neighbour) -> str:
    # Escaped, so that a text cannot close its quotes and add a measurement of its own.
    text = json.dumps(as_data(neighbour.text, _NEIGHBOUR_CHARS), ensure_ascii=False)
    against = round(neighbour.ponos * neighbour.replies)
    return f"{text} ({against} of {neighbour.replies} replies pushed back)"
