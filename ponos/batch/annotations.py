"""Reads a user's labelled table: people's labels, several a reply if need be, or a model's."""

from collections import Counter, defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, replace
from pathlib import Path

from ponos.batch.doubts import with_textual_context
from ponos.batch.inputs import PAIR_COLUMNS, REPLY_ID, pair_of
from ponos.batch.votes import ANNOTATOR, LABEL, read_votes, voter, winner
from ponos.errors import InputError
from ponos.records import Label, LabelledPair, Pair, Reaction
from ponos.tables import ReadOptions, headers

COLUMNS = (
    # Beside `reply_id`, an `id` is the annotation tool's own.
    replace(REPLY_ID, preferred=("reply_id",)),
    *(each for each in PAIR_COLUMNS if each is not REPLY_ID),
    LABEL,
    headers.THREAD,
    ANNOTATOR,
)


@dataclass(frozen=True)
class Agreement:
    """Over the replies that have several votes. `ties` were half negative, and are left out."""

    replies: int
    ties: int
    pairwise: float
    krippendorff_alpha: float | None


@dataclass(frozen=True)
class Annotations:
    pairs: list[LabelledPair]
    agreement: Agreement | None


def read_annotations(path: Path, options: ReadOptions | None = None) -> Annotations:
    """Rows with the same comment, reply and `id` are votes. An annotator's last vote stands."""
    ballots: dict[tuple[Pair, str, str | None], dict[object, Reaction]] = defaultdict(dict)
    for row in with_textual_context(read_votes(path, COLUMNS, options), options):
        thread = row["thread"] or row["comment_id"] or row["comment"]
        ballots[pair_of(row), thread, row["id"]][voter(row)] = row["label"]

    votes = {key: Counter(ballot.values()) for key, ballot in ballots.items()}
    pairs = [
        LabelledPair(pair, Label(reaction, _shares(count)), thread, path.stem)
        for (pair, thread, _), count in votes.items()
        if (reaction := winner(count))
    ]
    if not pairs:
        raise InputError(f"{path}: no reply has a label that most of its annotators chose")
    return Annotations(pairs, agreement(votes.values()))


def agreement(votes: Iterable[Counter[Reaction]]) -> Agreement | None:
    """Krippendorff's alpha for nominal labels, 1 - observed / expected disagreement."""
    units = [count for count in votes if count.total() > 1]
    if not units:
        return None
    pooled = sum(units, Counter())
    observed = sum(count.total() * _disagreement(count) for count in units) / pooled.total()
    expected = _disagreement(pooled)
    return Agreement(
        replies=len(units),
        ties=sum(winner(count) is None for count in units),
        pairwise=1 - observed,
        krippendorff_alpha=1 - observed / expected if expected else None,
    )


def _disagreement(count: Counter[Reaction]) -> float:
    """The chance that two different votes differ."""
    total = count.total()
    return 1 - sum(each * (each - 1) for each in count.values()) / (total * (total - 1))


def _shares(count: Counter[Reaction]) -> tuple[float, ...]:
    return tuple(count[reaction] / count.total() for reaction in Reaction)
