"""Counts a corpus's labelled replies, and fetches the few texts that the page quotes."""

import heapq
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from ponos.corpus.labelling import PEOPLE
from ponos.corpus.store import Corpus
from ponos.metric import wilson_interval
from ponos.overview.words import quoted
from ponos.records import NEGATIVE, REACTION_INDEX
from ponos.text.cleaning import community_name

_COMMENT_CHARS, _REPLY_CHARS, _TITLE_CHARS = 600, 300, 110
_CONDEMNING_SHOWN, _OTHERS_SHOWN = 4, 2
_LAST_DAY = 2_900_000  # In the year 9909. A later time is a misread one.

# Where people have labelled a reply, theirs is the label.
_CHOSEN = f"""
    WITH replies AS (
        SELECT r.id, r.text, r.parent, r.thread, r.created, labeller = '{PEOPLE}' AS by_people,
            coalesce(nullif(p.community, ''), r.community) AS community,
            reaction IN ({", ".join(str(REACTION_INDEX[each]) for each in NEGATIVE)}) AS condemns
        FROM labels JOIN comments r ON r.id = reply LEFT JOIN posts p ON p.id = r.thread
        WHERE labeller = '{PEOPLE}' OR (
            labeller = $1 AND reply NOT IN (SELECT reply FROM labels WHERE labeller = '{PEOPLE}')
        )
    ), chosen AS (FROM replies WHERE len($2::TEXT[]) = 0 OR list_contains($2::TEXT[], community))
"""
_COUNTS = f"""
    SELECT thread, community,
        CASE WHEN created / 86400 BETWEEN 1 AND {_LAST_DAY} THEN floor(created / 86400)::INT END,
        count(*), count(*) FILTER (condemns), count(*) FILTER (by_people)
    FROM chosen GROUP BY ALL ORDER BY ALL
"""
_CONDEMNED = """
    SELECT parent, thread, count(*), count(*) FILTER (condemns) AS condemning
    FROM chosen GROUP BY ALL HAVING condemning > 0 ORDER BY ALL
"""
_ANSWERS = "SELECT parent, text, condemns FROM chosen WHERE parent IN $3 ORDER BY created, id"
_TITLES = """
    SELECT thread, coalesce(any_value(p.title), ''), coalesce(
        nullif(any_value(p.text), ''), first(c.text ORDER BY parent NOT NULL, c.created, c.id)
    )
    FROM comments c LEFT JOIN posts p ON p.id = thread WHERE thread IN ? GROUP BY thread
"""


class Count(NamedTuple):
    """A thread's replies on one day, which counts from 1970 and is None where they have no time."""

    thread: str
    community: str
    day: int | None
    replies: int
    condemning: int
    by_people: int


class Answer(NamedTuple):
    text: str
    condemns: bool


@dataclass(frozen=True)
class Condemned:
    """A comment, with some of its replies: the condemning ones first."""

    id: str
    thread: str
    replies: int
    condemning: int
    text: str
    answers: Sequence[Answer]


def surely_above(replies: int, condemning: int) -> float:
    """What threads and comments are ranked by, so that 9 of 10 comes before 1 of 1."""
    return wilson_interval(condemning / replies, replies)[0]


class Replies:
    def __init__(self, corpus: Corpus, labeller: str, communities: Collection[str]) -> None:
        self._corpus = corpus
        self._choice = labeller, [community_name(name) for name in communities]

    def counts(self) -> list[Count]:
        return list(map(Count._make, self._rows(_COUNTS)))

    def most_condemned(self, most: int) -> list[Condemned]:
        top = heapq.nlargest(most, self._rows(_CONDEMNED), lambda row: surely_above(*row[2:]))
        if not (ids := [row[0] for row in top]):
            return []
        texts = dict(self._corpus.stream("SELECT id, text FROM comments WHERE id IN ?", [ids]))
        answers: dict[str, list[Answer]] = {id_: [] for id_ in ids}
        for parent, text, condemns in self._rows(_ANSWERS, ids):
            answers[parent].append(Answer(quoted(text, _REPLY_CHARS), condemns))
        return [
            Condemned(
                id_,
                thread,
                replies,
                condemning,
                quoted(texts[id_], _COMMENT_CHARS),
                _some(answers[id_]),
            )
            for id_, thread, replies, condemning in top
        ]

    def titles(self, threads: Collection[str]) -> dict[str, str]:
        """A thread with no title goes by its opening words, in quotes."""
        return {
            thread: quoted(title, _TITLE_CHARS) or f"“{quoted(opening, _TITLE_CHARS)}”"
            for thread, title, opening in self._corpus.stream(_TITLES, [["", *threads]])
        }

    def _rows(self, query: str, *more: object) -> Iterator[tuple[Any, ...]]:
        return self._corpus.stream(_CHOSEN + query, [*self._choice, *more])


def _some(answers: Sequence[Answer]) -> list[Answer]:
    condemning = [each for each in answers if each.condemns]
    others = [each for each in answers if not each.condemns]
    return condemning[:_CONDEMNING_SHOWN] + others[:_OTHERS_SHOWN]
