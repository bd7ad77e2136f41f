"""The five public sets of labelled replies, read from their native files."""

from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

from ponos.corpus.splits import BENCHMARK_SPLIT, bucket, parse_split
from ponos.datasets.files import files_of, text_rows
from ponos.errors import InputError, RowError
from ponos.records import Comment, Label, LabelledPair, Pair, Reaction
from ponos.tables import Column, ReadOptions, Row, cells, read_table
from ponos.tables.json_rows import json_values
from ponos.text.cleaning import community_name, unescape_reddit

POOLED = ("debagreement", "counter-taxonomy", "subreddit-agreement", "toxichat", "srq")
FOOTBALL = "football-abuse"  # It has two labels, not three, so it is never pooled with the rest.

_NO, _NEUTRAL, _YES = Reaction.CONDEMNATION_COMMENT, Reaction.NEUTRAL, Reaction.APPROVAL_COMMENT
_BY_DIGIT = {"0": _NO, "1": _NEUTRAL, "2": _YES}

# The split key, the comment, the reply and its reaction.
_Case = tuple[str, Comment, str, Reaction]


def load_pairs(folder: Path, split: str, sources: Sequence[str] = POOLED) -> list[LabelledPair]:
    """One split of the sets, less empty texts and repeats of a (comment, reply) pair."""
    parts = parse_split(BENCHMARK_SPLIT)
    if split not in parts:
        raise InputError(f"the split must be one of {', '.join(parts)}, not {split!r}")
    seen, pairs = set(), []
    for source in sources:
        for path in files_of(folder, source):
            for key, comment, reply, reaction in _READERS[source](path):
                texts = comment.text.strip(), reply.strip()
                if all(texts) and texts not in seen:
                    seen.add(texts)
                    if bucket(key) in parts[split]:
                        pair = Pair(_unescaped(comment), unescape_reddit(texts[1]))
                        pairs.append(
                            LabelledPair(pair, Label.certain(reaction), key.strip(), source)
                        )
    if not pairs:
        raise InputError(f"{folder} holds no rows of the {split} split")
    return pairs


def _debagreement(path: Path) -> Iterator[_Case]:
    names = "submission_id", "body_parent", "body_child", "label", "submission_text", "subreddit"
    for row in text_rows(path, names):
        comment = Comment(row["body_parent"], row["subreddit"], title=row["submission_text"])
        yield row["submission_id"], comment, row["body_child"], _by_digit(row, "label")


def _counter_taxonomy(path: Path) -> Iterator[_Case]:
    for row in text_rows(path, ("Hate_ID", "Hate_body", "Reply_body", "Gold_label")):
        if label := row["Gold_label"].strip():
            reaction = {"agree": _YES, "neutral": _NEUTRAL}.get(label, _NO)
            yield row["Hate_ID"], Comment(row["Hate_body"]), row["Reply_body"], reaction


def _subreddit_agreement(path: Path) -> Iterator[_Case]:
    for row in text_rows(path, ("quote_text", "response_text", "relation"), "cp1252"):
        quote = row["quote_text"]
        yield quote, Comment(quote), row["response_text"], _by_digit(row, "relation")


def _toxichat(path: Path) -> Iterator[_Case]:
    for _, record in json_values(path, ReadOptions()):
        if isinstance(record, RowError):
            raise record
        turns = record["reddit_thread"]  # The `final_*` turns are bots', and are left out.
        texts = [turn["text"] for turn in turns]
        for index in range(1, len(turns)):
            stance = turns[index][f"stance_label_towards_turn_{index}"]
            comment = Comment(texts[index - 1], parent=texts[index - 2] if index > 1 else "")
            reaction = {"Disagree": _NO, "Agree": _YES}.get(stance, _NEUTRAL)
            yield texts[0], comment, texts[index], reaction


def _srq(path: Path) -> Iterator[_Case]:
    optional = [Column(name, cells.text) for name in ("target_text", "response_text")]
    required = [Column(name, cells.identifier, required=True) for name in ("target_id", "label")]
    rows = list(read_table(path, [*required, *optional]))
    targets = {row["target_id"]: row["target_text"] for row in rows if row["target_text"]}
    for row in rows:
        stance = row["label"].rpartition("_")[2]
        reaction = {"Denial": _NO, "Support": _YES}.get(stance, _NEUTRAL)
        text = row["target_text"] or targets.get(row["target_id"], "")
        yield row["target_id"], Comment(text), row["response_text"] or "", reaction


def _football_abuse(path: Path) -> Iterator[_Case]:
    # What is not counter-speech mostly joins in the abuse. `other` replies have no stance to go by.
    reactions = {"counterspeech": _NO, "not_counterspeech": Reaction.CONDEMNATION_SUBJECT}
    for row in text_rows(path, ("abusive_speech", "counter_speech", "label")):
        if reaction := reactions.get(row["label"].strip()):
            abuse = row["abusive_speech"]
            yield abuse, Comment(abuse), row["counter_speech"], reaction


def _by_digit(row: Row, column: str) -> Reaction:
    if (digit := row[column].strip()) not in _BY_DIGIT:
        raise row.error(f"{column} must be 0, 1 or 2, not {digit!r}")
    return _BY_DIGIT[digit]


def _unescaped(comment: Comment) -> Comment:
    text, title, parent = (
        unescape_reddit(each.strip()) for each in (comment.text, comment.title, comment.parent)
    )
    return Comment(text, community_name(comment.community), title, parent=parent)


_READERS: dict[str, Callable[[Path], Iterator[_Case]]] = {
    "debagreement": _debagreement,
    "counter-taxonomy": _counter_taxonomy,
    "subreddit-agreement": _subreddit_agreement,
    "toxichat": _toxichat,
    "srq": _srq,
    FOOTBALL: _football_abuse,
}
