"""Measures the PONOS of each comment in a table of labelled replies."""

import logging
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from statistics import fmean
from typing import Any, NamedTuple

from ponos.batch.inputs import COMMENT, COMMENT_ID, REPLY, REPLY_ID, comment_id_of
from ponos.batch.results import measure_row
from ponos.batch.votes import ANNOTATOR, LABEL, LeftOut, read_votes, voter, winner
from ponos.metric import DEFAULT_DECAY, Observation, Weighting, measure, time_weight, vote_weight
from ponos.records import NEGATIVE, Reaction
from ponos.tables import Column, ReadOptions, Row, cells, has_columns, headers
from ponos.text.cleaning import composed

_log = logging.getLogger(__name__)


def _of_reply(column: Column, *own: str) -> Column:
    """Beside a comment and its reply, `comment_score` is not the reply's."""
    shared = [alias for alias in column.aliases if not alias.startswith("comment_")]
    return replace(column, required=True, aliases=(*own, *shared))


_WEIGHT_COLUMNS = {
    Weighting.SCORE: _of_reply(replace(headers.VOTES, parse=cells.number), "reply_score"),
    Weighting.KARMA: _of_reply(replace(headers.KARMA, parse=cells.number), "reply_karma"),
    Weighting.TIME: _of_reply(headers.CREATED, "reply_created"),
}
# Not by a bare `text` or `body`, which here is as often the reply's.
_COMMENT = replace(COMMENT, aliases=("comment_text", "comment_body"))
# These only tell replies apart, and which of them count.
_DETAILS = tuple(
    replace(each, required=False, lenient=True)
    for each in (
        replace(REPLY_ID, preferred=("reply_id",)),
        Column("hit_id", cells.identifier),
        ANNOTATOR,
        REPLY,
        _COMMENT,
        headers.TEXT,
        headers.COMMUNITY,
    )
)
_VERDICT = (LABEL, Column("p_negative", cells.probability), Column("labeller", cells.identifier))


class _Vote(NamedTuple):
    """`amount` is what the reply is weighted by."""

    reaction: Reaction
    p_negative: float | None
    amount: float
    labeller: str


class _Reply(NamedTuple):
    id: object
    text: str | None


# A comment's replies, each with its voters' votes.
_Ballots = dict[_Reply, dict[object, _Vote]]


def measure_table(
    path: Path,
    options: ReadOptions | None = None,
    *,
    weighting: Weighting = Weighting.NONE,
    decay: float = DEFAULT_DECAY,
    negative: frozenset[Reaction] = NEGATIVE,
) -> Iterator[dict[str, Any]]:
    """One row a comment, in order of first appearance. Several votes on a reply are one reply."""
    comments = _read(path, options or ReadOptions(), _WEIGHT_COLUMNS.get(weighting))
    tied = 0
    for comment_id, ballots in comments.items():
        verdicts = [_verdict(list(ballot.values()), negative) for ballot in ballots.values()]
        replies = [each for each in verdicts if each]
        tied += len(verdicts) - len(replies)
        weights = _weights([each.amount for each in replies], weighting, decay)
        observed = [
            Observation(each.reaction, each.p_negative, weight)
            for each, weight in zip(replies, weights, strict=True)
        ]
        labellers = {vote.labeller for ballot in ballots.values() for vote in ballot.values()}
        measured = measure_row(
            comment_id, measure(observed, negative), ", ".join(sorted(labellers))
        )
        if not any(weights) and (
            plain := measure([Observation(each.reaction) for each in replies], negative)
        ):
            measured |= {"replies": plain.replies, "net": plain.net}
        yield measured
    LeftOut.TIED.say(path, tied)


def _read(path: Path, options: ReadOptions, weight: Column | None) -> dict[str, _Ballots]:
    columns = [_comment_id_column(path, options), *_VERDICT, *_DETAILS, *filter(None, [weight])]
    comments: dict[str, _Ballots] = {}

    def ballots_of(row: Row) -> _Ballots:
        """A comment is listed even if none of its replies counts."""
        comment_id = comment_id_of(row)
        return comments.setdefault(comment_id, defaultdict(dict)) if comment_id else {}

    votes = 0
    for row in read_votes(path, columns, options, on_left_out=ballots_of):
        if not (row["comment_id"] or row["comment"]):
            raise row.error("comment is empty")
        amount = row[weight.name] if weight else 1
        vote = _Vote(row["label"], row["p_negative"], amount, row["labeller"] or path.name)
        ballots_of(row)[_reply_of(row)][voter(row)] = vote
        votes += 1
    if (replies := sum(map(len, comments.values()))) < votes:
        _log.info("%s: %d rows are votes on %d replies", path, votes, replies)
    elif any(map(_may_share_replies, comments.values())):
        _log.warning(
            "%s: each row counts as a reply. If its annotators voted on the same ones, name the "
            "column that tells replies apart with --column id=HEADER",
            path,
        )
    return comments


def _comment_id_column(path: Path, options: ReadOptions) -> Column:
    """A table of comments and replies can do without."""
    needed = replace(COMMENT_ID, required=True)
    if "comment_id" in options.columns or has_columns(path, [needed], options.only()):
        return needed
    has_texts = has_columns(path, [_COMMENT, REPLY], options.only("comment", "reply"))
    return COMMENT_ID if has_texts else needed


def _reply_of(row: Row) -> _Reply:
    """Two people can both reply "No.", so a text names a reply only where annotators are named."""
    text = row["reply"] and composed(row["reply"]).strip()
    named = (text or row["hit_id"]) if row["annotator"] else None
    return _Reply(row["id"] or named or object(), text)


def _may_share_replies(ballots: _Ballots) -> bool:
    """Whether several annotators voted on replies that nothing but a row's own id tells apart."""
    annotators: dict[str | None, set[str]] = defaultdict(set)
    for reply, ballot in ballots.items():
        annotators[reply.text].update(each for each in ballot if isinstance(each, str))
    return any(len(each) > 1 for each in annotators.values())


def _verdict(votes: Sequence[_Vote], negative: frozenset[Reaction]) -> _Vote | None:
    if len(votes) == 1:
        return votes[0]
    reaction = winner(Counter(each.reaction for each in votes), negative)
    chances = [each.p_negative for each in votes if each.p_negative is not None]
    p_negative = fmean(chances) if len(chances) == len(votes) else None
    return votes[0]._replace(reaction=reaction, p_negative=p_negative) if reaction else None


def _weights(amounts: Sequence[float], weighting: Weighting, decay: float) -> list[float]:
    if weighting is not Weighting.TIME:
        return [vote_weight(amount) for amount in amounts]
    # The comment's own time cancels out of the ratio, so the first reply's will do.
    first = min(amounts, default=0)
    return [time_weight((seconds - first) / 3600, decay) for seconds in amounts]
