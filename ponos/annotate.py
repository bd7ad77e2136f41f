"""A person's labelling session: what is to be labelled, and the answers so far."""

import hashlib
import heapq
import json
import os
import threading
from collections.abc import Collection, Sequence
from dataclasses import asdict, dataclass
from pathlib import Path

from ponos.corpus.assembly import examples
from ponos.corpus.splits import CORPUS_SPLIT, bucket, parse_split
from ponos.corpus.store import Corpus
from ponos.errors import InputError
from ponos.evaluate.annotations import COLUMNS, THREAD
from ponos.inputs import PAIR_COLUMNS, pair_of
from ponos.records import Example, Pair, Reaction
from ponos.tables import ReadOptions, read_table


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

    def answer(self, index: int, reaction: Reaction) -> None:
        """Returns once the answer is on disk."""
        if not 0 <= index < len(self.tasks):
            raise InputError(f"there is no reply {index}; they run from 0 to {len(self.tasks) - 1}")
        task = self.tasks[index]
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
