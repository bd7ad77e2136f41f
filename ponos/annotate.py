"""A person's labelling session: what is to be labelled, and the answers so far."""

import hashlib
import heapq
import json
import os
import threading
from collections.abc import Collection, Sequence
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Protocol

from ponos.corpus.assembly import examples
from ponos.corpus.splits import CORPUS_SPLIT, bucket, parse_split
from ponos.corpus.store import Corpus
from ponos.errors import InputError
from ponos.evaluate.annotations import COLUMNS, THREAD
from ponos.inputs import PAIR_COLUMNS, pair_of
from ponos.records import Example, Pair, Reaction
from ponos.tables import ReadOptions, read_table


@dataclass(frozen=True)
class Choice:
    label: str
    name: str
    hint: str = ""


@dataclass(frozen=True)
class Form:
    """What the page asks, and its headings for the text that is judged and the one above it."""

    question: str
    choices: Sequence[Choice]
    above: str = "Comment"
    judged: str = "Reply"


class Labelling(Protocol):
    """What the annotation page works on."""

    form: Form

    @property
    def labels(self) -> Sequence[str | None]: ...

    def shown(self, index: int) -> dict[str, str]:
        """`reply` is what is judged. The fields of a `Comment` are its context."""

    def answer(self, index: int, label: str) -> None:
        """Returns once the answer is on disk."""


_REACTION_FORM = Form(
    "How does the reply react?",
    (
        Choice(Reaction.APPROVAL_COMMENT, "Approves the comment", "agrees, thanks, joins in"),
        Choice(Reaction.APPROVAL_SUBJECT, "Approves the subject", "praises what it is about"),
        Choice(Reaction.NEUTRAL, "Neutral", "takes no clear stand"),
        Choice(Reaction.CONDEMNATION_COMMENT, "Condemns the comment", "rebukes it or its author"),
        Choice(
            Reaction.CONDEMNATION_SUBJECT, "Condemns the subject", "is angry at what it is about"
        ),
    ),
)


@dataclass(frozen=True)
class Task:
    """One reply to label. It holds no model's guess, so none can be shown."""

    pair: Pair
    id: str | None = None
    comment_id: str | None = None
    thread: str | None = None


def tasks_from_table(path: Path, options: ReadOptions | None = None) -> list[Task]:
    rows = read_table(path, (*PAIR_COLUMNS, THREAD), options)
    return [Task(pair_of(row), row["id"], row["comment_id"], row["thread"]) for row in rows]


def tasks_from_corpus(
    path: Path, comments: int, min_replies: int, communities: Collection[str] = ()
) -> list[Task]:
    """The top replies to a fair sample of comments, which is the same for every annotator."""
    with Corpus(path) as corpus:
        found = examples(corpus, top=max(min_replies, 5), communities=communities)
        enough = (each for each in found if len(each.replies) >= min_replies)
        chosen = heapq.nsmallest(comments, enough, _draw_order)
    return [
        Task(Pair(each.comment, reply.text), reply.id, each.id, each.thread)
        for each in chosen
        for reply in each.replies
    ]


def _draw_order(example: Example) -> tuple[bool, bytes]:
    """Held-out threads first, so that the labels can test a model trained on this corpus."""
    is_train = bucket(example.thread) in parse_split(CORPUS_SPLIT)["train"]
    return is_train, hashlib.sha256(example.id.encode()).digest()


class Session:
    """Appends each answer to a JSON Lines file, which several annotators can share.

    A changed answer is appended too: readers take an annotator's last.
    """

    form = _REACTION_FORM

    def __init__(self, tasks: Sequence[Task], output: Path, annotator: str) -> None:
        if output.suffix.lower() != ".jsonl":
            raise InputError(f"{output}: answers are appended as they come, so name a .jsonl file")
        if not tasks:
            raise InputError("there is no reply to label")
        if not annotator.strip():
            raise InputError("the annotator's name is empty")
        self.tasks, self._output, self._annotator = tasks, output, annotator.strip()
        self._lock = threading.Lock()
        self._answers: dict[Task, Reaction] = {}
        if output.exists():
            for row in read_table(output, COLUMNS):
                if row["annotator"] == self._annotator:
                    task = Task(pair_of(row), row["id"], row["comment_id"], row["thread"])
                    self._answers[task] = row["label"]
        self._append("")  # A place that cannot be written should stop the start.

    @property
    def labels(self) -> list[Reaction | None]:
        return [self._answers.get(task) for task in self.tasks]

    def shown(self, index: int) -> dict[str, str]:
        pair = self.tasks[index].pair
        return asdict(pair.comment) | {"reply": pair.reply}

    def answer(self, index: int, label: str) -> None:
        task, reaction = self.tasks[index], Reaction(label)
        context = asdict(task.pair.comment)
        row = {"id": task.id, "comment_id": task.comment_id, "thread": task.thread}
        row |= {"comment": context.pop("text"), "reply": task.pair.reply, **context}
        row |= {"label": reaction, "annotator": self._annotator}
        with self._lock:
            self._append(json.dumps(row) + "\n")
            self._answers[task] = reaction

    def _append(self, line: str) -> None:
        try:
            self._output.parent.mkdir(parents=True, exist_ok=True)
            with self._output.open("a+b") as file:
                file.seek(max(0, file.tell() - 1))
                is_unfinished = file.read(1) not in (b"", b"\n")  # An editor may have dropped it.
                file.write(b"\n" * is_unfinished + line.encode())
                file.flush()
                os.fsync(file.fileno())
        except OSError as error:
            raise InputError(f"{self._output}: cannot save answers: {error.strerror}") from error
