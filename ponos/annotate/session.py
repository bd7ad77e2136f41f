"""A person's labelling session, and the file that keeps its answers."""

import json
import os
import threading
from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path

from ponos.annotate.form import Choice, Form
from ponos.annotate.tasks import Task
from ponos.batch.annotations import COLUMNS
from ponos.batch.inputs import pair_of
from ponos.errors import InputError
from ponos.records import Reaction
from ponos.tables import read_table
from ponos.text.cleaning import composed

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
        self.tasks, self._output, self._annotator = tasks, output, composed(annotator).strip()
        self._lock = threading.Lock()
        self._answers: dict[Task, Reaction] = {}
        if output.exists():
            for row in read_table(output, COLUMNS):
                if composed(row["annotator"] or "") == self._annotator:
                    task = Task(pair_of(row), row["id"], row["comment_id"], row["thread"])
                    self._answers[task] = row["label"]
        self._append("")  # A place that cannot be written should stop the start.

    @property
    def labels(self) -> list[Reaction | None]:
        return [self._answers.get(task) for task in self.tasks]

    def shown(self, index: int) -> dict[str, str]:
        pair = self.tasks[index].pair
        fields = asdict(pair.comment) | {"reply": pair.reply}
        community = ": ".join(filter(None, (fields["community"], fields.pop("about"))))
        return fields | {"community": community}

    def answer(self, index: int, label: str) -> None:
        task, reaction = self.tasks[index], Reaction(label)
        context = asdict(task.pair.comment)
        if about := context.pop("about"):
            context["community_about"] = about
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
