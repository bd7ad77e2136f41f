"""Writes a corpus's examples as a data set: one file a split, split by thread."""

from collections.abc import Collection
from contextlib import ExitStack
from pathlib import Path
from typing import Any, Literal

from ponos.corpus.assembly import TOP_REPLIES, examples
from ponos.corpus.labelling import stored_labeller
from ponos.corpus.splits import CORPUS_SPLIT, bucket, parse_split
from ponos.corpus.store import Corpus
from ponos.errors import InputError
from ponos.records import NEGATIVE, Example, Reply, label_fields
from ponos.support.files import atomic_folder
from ponos.support.progress import progress
from ponos.tables import open_table

COLUMNS = {
    "id": str,
    "thread": str,
    "text": str,
    "community": str,
    "title": str,
    "post": str,
    "parent": str,
    "replies": [{"id": str, "text": str, "score": int}],
    "reply_count": int,
}
# Present only with labels: `datasets` cannot type a JSON column that is always null.
LABELLED_COLUMNS = COLUMNS | {
    "replies": [{"id": str, "text": str, "score": int, "label": str, "p_negative": float}],
    "ponos": float,
    "labelled_replies": int,
    "labeller": str,
}


def export(
    corpus: Corpus,
    folder: Path,
    *,
    file_format: Literal["parquet", "jsonl"] = "parquet",
    split: str = CORPUS_SPLIT,
    top: int | None = TOP_REPLIES,
    communities: Collection[str] = (),
    labeller: str | None = None,
) -> dict[str, int]:
    """Write `train.parquet` and its fellows, and return each split's number of examples."""
    parts = parse_split(split)
    part_of = {number: name for name, buckets in parts.items() for number in buckets}
    labeller = stored_labeller(corpus, labeller)
    columns = LABELLED_COLUMNS if labeller else COLUMNS
    counts = dict.fromkeys(parts, 0)
    with atomic_folder(folder) as draft, ExitStack() as files, progress("Exporting") as advance:
        writers = {}
        for example in examples(corpus, top=None, communities=communities, labeller=labeller):
            part = part_of[bucket(example.thread)]
            if part not in writers:  # Only now, because `datasets` refuses an empty split.
                path = draft / f"{part}.{file_format}"
                writers[part] = files.enter_context(open_table(path, columns))
            writers[part](_row(example, top, labeller))
            counts[part] += 1
            advance(1)
        if not writers:
            raise InputError(
                f"{corpus.path}: no comment has a reply, so there is nothing to export"
            )
    return counts


def _row(example: Example, top: int | None, labeller: str | None) -> dict[str, Any]:
    comment = example.comment
    row: dict[str, Any] = {
        "id": example.id,
        "thread": example.thread,
        "text": comment.text,
        "community": comment.community,
        "title": comment.title,
        "post": comment.post,
        "parent": comment.parent,
        "reply_count": len(example.replies),
        "replies": [_reply(reply, labelled=bool(labeller)) for reply in example.replies[:top]],
    }
    if labeller:
        verdicts = [reply.label.reaction in NEGATIVE for reply in example.replies if reply.label]
        row["ponos"] = sum(verdicts) / len(verdicts) if verdicts else None
        row |= {"labelled_replies": len(verdicts), "labeller": labeller}
    return row


def _reply(reply: Reply, *, labelled: bool) -> dict[str, Any]:
    row = {"id": reply.id, "text": reply.text, "score": reply.score}
    return row | label_fields(reply.label) if labelled else row
