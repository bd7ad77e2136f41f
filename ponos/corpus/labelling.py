"""Labels a corpus's replies. Work is committed as it goes, and a rerun does only what is left."""

import logging
import time
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from arro3.core import Array, DataType, Table, fixed_size_list_array

from ponos.corpus.assembly import examples
from ponos.corpus.links import lack_of_replies
from ponos.corpus.store import Corpus
from ponos.errors import InputError, require_answers
from ponos.records import REACTION_INDEX, REACTIONS, Label, Labeller, Pair
from ponos.support.chunks import batched
from ponos.support.progress import progress

_log = logging.getLogger(__name__)

PEOPLE = "people"  # The name of a `Labeller` that hands over labels which people made.
_COMMIT_EVERY_SECONDS = 1.0


@dataclass
class LabelRun:
    labeller: str
    labelled: int = 0
    already_labelled: int = 0
    unreadable: int = 0


def label_corpus(
    corpus: Corpus,
    labeller: Labeller,
    *,
    communities: Collection[str] = (),
    siblings: bool = False,
    batch_size: int = 512,
    must_label: bool = False,
) -> LabelRun:
    """Label every reply that counts and that this labeller has not labelled yet.

    With `must_label`, it is an error if none of its answers, now or earlier, could be read.
    """
    run = LabelRun(f"{labeller.name}+siblings" if siblings else labeller.name)
    with corpus.transaction() as db:
        db.execute("DELETE FROM labellers WHERE name = ?", [run.labeller])
        db.execute("INSERT INTO labellers VALUES (?, ?, now())", [run.labeller, siblings])
        query = "SELECT 1 FROM labels WHERE labeller = ? LIMIT 1"
        had_labels = bool(db.execute(query, [run.labeller]).fetchall())

    def unlabelled() -> Iterator[tuple[str, Pair]]:
        for example in examples(corpus, top=None, communities=communities, labeller=run.labeller):
            for index, reply in enumerate(example.replies):
                if reply.label:
                    run.already_labelled += 1
                else:
                    others = example.siblings(index) if siblings else ()
                    yield reply.id, Pair(example.comment, reply.text, others)

    def check(finished: bool) -> None:
        if must_label and not had_labels:
            require_answers(run.labeller, run.labelled, run.unreadable, finished=finished)

    pending: dict[str, Label] = {}
    last_commit = time.monotonic()
    try:
        with progress("Labelling replies") as advance:
            for batch in batched(unlabelled(), batch_size):
                labels = labeller.label([pair for _, pair in batch])
                read = {id_: label for (id_, _), label in zip(batch, labels, strict=True) if label}
                pending |= read
                run.labelled += len(read)
                run.unreadable += len(batch) - len(read)
                advance(len(batch))
                check(finished=False)
                if time.monotonic() - last_commit >= _COMMIT_EVERY_SECONDS:
                    done, pending, last_commit = pending, {}, time.monotonic()
                    _store(corpus, run.labeller, done)
        check(finished=True)
    finally:
        _store(corpus, run.labeller, pending)
    if not (run.labelled or run.already_labelled or run.unreadable):
        among = ", ".join(communities)
        _log.warning("%s", lack_of_replies(corpus) or f"{corpus.path} has no replies in {among}")
    return run


def stored_labeller(corpus: Corpus, wanted: str | None = None) -> str | None:
    """The latest labeller with labels here, or the latest whose name starts with `wanted`."""
    query = """
        SELECT name FROM labellers WHERE name IN (SELECT labeller FROM labels)
        ORDER BY last_run DESC
    """
    names = [name for (name,) in corpus.stream(query)]
    if wanted in names:
        return wanted
    found = next((name for name in names if name.startswith(wanted or "")), None)
    if wanted and not found:
        raise InputError(
            f"{corpus.path} has no labels by {wanted!r}; it has {', '.join(names) or 'none'}"
        )
    return found


def require_labeller(corpus: Corpus, wanted: str | None = None) -> str:
    if name := stored_labeller(corpus, wanted):
        return name
    raise InputError(
        lack_of_replies(corpus)
        or f"{corpus.path} has no labels yet: run `ponos label --corpus {corpus.path}`"
    )


def _store(corpus: Corpus, labeller: str, labels: dict[str, Label]) -> None:
    if not labels:
        return
    probabilities = np.array([label.probabilities for label in labels.values()], np.float32)
    columns: dict[str, Any] = {
        "reply": Array(list(labels), DataType.string()),
        "reaction": Array(np.array([REACTION_INDEX[each.reaction] for each in labels.values()])),
        "probabilities": fixed_size_list_array(Array(probabilities.ravel()), len(REACTIONS)),
    }
    with corpus.transaction() as db:
        db.register("fresh", Table.from_pydict(columns))
        db.execute("INSERT INTO labels BY NAME SELECT ? AS labeller, * FROM fresh", [labeller])
