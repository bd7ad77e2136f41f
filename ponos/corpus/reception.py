"""Measured PONOS for every comment of a labelled corpus."""

import logging
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from itertools import groupby
from operator import itemgetter

from ponos.corpus.store import Corpus
from ponos.errors import InputError
from ponos.metric import (
    DEFAULT_DECAY,
    Measurement,
    Observation,
    Weighting,
    measure,
    time_weight,
    vote_weight,
)
from ponos.records import NEGATIVE, REACTIONS, Label, Reaction
from ponos.text.cleaning import community_name

_log = logging.getLogger(__name__)

_WEIGHED_BY = {
    Weighting.NONE: "1",
    Weighting.SCORE: "r.score",
    Weighting.KARMA: "r.karma",
    Weighting.TIME: "(r.created - c.created) / 3600",
}
# Sorting by text brings the copies of a comment together, to be micro-averaged.
_REPLIES = """
    SELECT coalesce(nullif(p.community, ''), c.community) AS place, c.text, c.id, c.thread,
        reaction, probabilities, {weighed_by}
    FROM labels JOIN comments r ON r.id = reply JOIN comments c ON c.id = r.parent
    LEFT JOIN posts p ON p.id = c.thread
    WHERE labeller = $1
        AND (len($2::TEXT[]) = 0 OR list_contains($2::TEXT[], nfc_normalize(place)))
    ORDER BY place, md5_number(c.text), c.id
"""


@dataclass(frozen=True, slots=True)
class Reception:
    """How a community took a text. `comment_id` and `thread` are those of one of its `copies`."""

    comment_id: str
    thread: str
    community: str
    text: str
    copies: int
    measurement: Measurement


def receptions(
    corpus: Corpus,
    labeller: str,
    *,
    weighting: Weighting = Weighting.NONE,
    decay: float = DEFAULT_DECAY,
    negative: frozenset[Reaction] = NEGATIVE,
    communities: Collection[str] = (),
) -> Iterator[Reception]:
    query = _REPLIES.format(weighed_by=_WEIGHED_BY[weighting])
    rows = corpus.stream(query, [labeller, [community_name(name) for name in communities]])
    weighed = unweighed = weightless = 0
    for (community, text), group in groupby(rows, itemgetter(0, 1)):
        copies, replies = {}, []
        for _, _, comment_id, thread, index, probabilities, amount in group:
            if amount is None:
                unweighed += 1
                continue
            copies[comment_id] = thread
            label = Label(REACTIONS[index], probabilities)
            timed = weighting is Weighting.TIME
            weight = time_weight(amount, decay) if timed else vote_weight(amount)
            replies.append(Observation(label.reaction, label.p_negative(negative), weight))
        weighed += len(replies)
        if measurement := measure(replies, negative):
            comment_id, thread = next(iter(copies.items()))
            yield Reception(comment_id, thread, community, text, len(copies), measurement)
        elif replies:
            weightless += 1
    if unweighed and not weighed:
        raise InputError(f"{corpus.path}: no reply has a {weighting} to be weighted by")
    if unweighed:
        _log.warning("left out %d replies that have no %s", unweighed, weighting)
    if weightless:
        _log.warning("left out %d comments whose replies all have a weight of 0", weightless)
