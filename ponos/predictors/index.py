"""Finds similar comments, by the cosine of their TF-IDF vectors.

The index lives in memory and is never stored, so that nothing outlasts `ponos forget`.
"""

import hashlib
import heapq
import logging
import threading
from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property
from pathlib import Path

import numpy as np

from ponos.corpus.assembly import examples
from ponos.corpus.labelling import require_labeller
from ponos.corpus.store import Corpus
from ponos.errors import InputError
from ponos.predictors.caveats import Caveats
from ponos.predictors.spread import Spread
from ponos.predictors.spread_fit import Reception, fit_spread
from ponos.records import Comment, Example, Neighbour
from ponos.support.arrays import Floats
from ponos.support.chunks import batched
from ponos.text.cleaning import community_name
from ponos.text.features import Bag, inverse_frequency, ngrams
from ponos.text.tokens import Tokens
from ponos.text.vocabulary import WordCounter

_log = logging.getLogger(__name__)

MOST_COMMENTS = 200_000
NEAR = 0.2  # Below this cosine, two comments seldom share more than their small words.
_CHARS = 1000
_VOTERS = 50
_SHOWN = 3
_SHARPNESS = 2  # A vote's weight is the cosine to this power, times its replies.
_MEANS_WEIGHT = 0.3
_CELLS_AT_ONCE = 4_000_000
_SPREAD_SAMPLE = 500
_WHOLE_SAMPLE = 200


class NeighbourIndex:
    """Of more than `MOST_COMMENTS`, it keeps those with the most replies.

    `sample` holds some of them whole, to calibrate on. They are picked by hash, so they stay
    much the same as a corpus grows.
    """

    def __init__(self, found: Iterable[Example], labeller: str) -> None:
        self.labeller, self._means = labeller, dict[str, float]()
        drawn: dict[bytes, Example] = {}
        labelled = (each for each in found if any(reply.label for reply in each.replies))
        entries = map(_Entry, _sampled_into(drawn, labelled))
        self._entries = heapq.nlargest(MOST_COMMENTS, entries, lambda entry: entry.replies)
        self.sample = [drawn[key] for key in sorted(drawn)[:_WHOLE_SAMPLE]]
        if not self._entries:
            raise InputError("there is no comment with a labelled reply to find neighbours among")
        if len(self._entries) == MOST_COMMENTS:
            _log.info("Searching only the %s most-answered comments", f"{MOST_COMMENTS:,}")
        self._reception = Reception.of([entry.observed for entry in self._entries])
        self._threads = np.array([hash(entry.thread) for entry in self._entries])

        counter, bags = WordCounter(), list[Bag]()
        for batch in batched((entry.text for entry in self._entries), 4096):
            counter.add(batch)
            bags.append(_words(batch).below(4096 * len(bags)))
        words = Bag.join(bags)
        self._idf = inverse_frequency(words, len(self._entries))
        self._vectors = words.unit_rows(self._idf, len(self._entries)).T.tocsr()
        self._communities = np.array([hash(entry.community) for entry in self._entries])
        self.caveats = Caveats(
            {entry.community for entry in self._entries}, _CHARS, counter.vocabulary()
        )

    def search(
        self, comments: Sequence[Comment], threads: Sequence[str] | None = None
    ) -> tuple[Floats, list[tuple[Neighbour, ...]]]:
        """Each comment's PONOS and its near neighbours, none of them from its own of `threads`.

        They are of its community, if the index has that.
        """
        queries = _words([each.text for each in comments]).unit_rows(self._idf, len(comments))
        reception, voters = self._reception, min(_VOTERS, len(self._entries))
        values, nearest = [], []
        for rows in batched(range(len(comments)), max(1, _CELLS_AT_ONCE // len(self._entries))):
            for row, cosines in zip(rows, (queries[rows] @ self._vectors).toarray(), strict=True):
                if threads:
                    cosines[self._threads == hash(threads[row])] = 0
                community = community_name(comments[row].community)
                if community and community in self.caveats.communities:
                    cosines[self._communities != hash(community)] = 0
                best = np.argpartition(-cosines, voters - 1)[:voters]
                best = best[np.lexsort((best, -cosines[best]))]
                weights = np.append(
                    cosines[best] ** _SHARPNESS * reception.weights[best], _MEANS_WEIGHT
                )
                values.append(
                    np.average(
                        [*reception.expected[best], self._mean_of(community)], weights=weights
                    )
                )
                shown = [at for at in best[:_SHOWN] if cosines[at] >= NEAR]
                nearest.append(tuple(self._entries[at].neighbour(cosines[at]) for at in shown))
        return np.array(values), nearest

    @cached_property
    def spread(self) -> Spread:
        """Fitted on the index's own comments, each predicted from the other threads."""
        several = np.flatnonzero(self._reception.counts > 1)
        rows = np.random.default_rng(0).permutation(several)[:_SPREAD_SAMPLE]
        sample = [self._entries[at] for at in rows]
        values, _ = self.search(
            [Comment(e.text, e.community) for e in sample], [e.thread for e in sample]
        )
        return fit_spread(values, self._reception[rows])

    def _mean_of(self, community: str) -> float:
        if (community := community * (community in self.caveats.communities)) not in self._means:
            own = self._reception[
                self._communities == hash(community) if community else slice(None)
            ]
            self._means[community] = float(np.average(own.expected, weights=own.weights))
        return self._means[community]


class CorpusIndex:
    """Call it for the index of a corpus as that is now: it is rebuilt when the file changes."""

    def __init__(self, path: Path) -> None:
        self._path, self._lock = path, threading.Lock()
        self._built: tuple[object, NeighbourIndex] | None = None

    def __call__(self) -> NeighbourIndex:
        with self._lock:
            version = self._version()
            if not self._built or self._built[0] != version:
                self._built = None  # If the corpus is busy, what it has erased must not be served.
                with Corpus(self._path) as corpus:
                    labeller = require_labeller(corpus)
                    found = examples(corpus, top=None, labeller=labeller)
                    self._built = version, NeighbourIndex(found, labeller)
            return self._built[1]

    def _version(self) -> object:
        files = (self._path, self._path.with_name(self._path.name + ".wal"))
        states = [path.stat() for path in files if path.exists()]
        return [(each.st_ino, each.st_size, each.st_mtime_ns) for each in states]


class _Entry:
    __slots__ = ("community", "id", "observed", "replies", "text", "thread", "top_reply")

    def __init__(self, example: Example) -> None:
        self.id, self.thread = example.id, example.thread
        self.text, self.top_reply = example.comment.text[:_CHARS], example.replies[0].text[:_CHARS]
        self.community = community_name(example.comment.community)
        self.observed = Reception.observe(example)
        self.replies = self.observed[2]

    def neighbour(self, cosine: float) -> Neighbour:
        ponos = self.observed[1] / self.replies
        return Neighbour(
            self.id, min(1.0, float(cosine)), ponos, self.replies, self.text, self.top_reply
        )


def _sampled_into(drawn: dict[bytes, Example], found: Iterable[Example]) -> Iterator[Example]:
    """Passes `found` on, and leaves those with the least hashes in `drawn`."""
    for each in found:
        key = f"{each.thread} {each.comment.text}".encode(errors="replace")
        drawn[hashlib.sha256(key).digest()] = each
        if len(drawn) >= 2 * _WHOLE_SAMPLE:
            for surplus in sorted(drawn)[_WHOLE_SAMPLE:]:
                del drawn[surplus]
        yield each


def _words(texts: Sequence[str]) -> Bag:
    tokens = Tokens.of([text[:_CHARS] for text in texts])
    bag = ngrams(tokens, "word", bigrams=False)
    kept = np.ones(len(bag.rows), bool)
    kept[tokens.starts + tokens.lengths - 1] = False  # The end mark would make all texts alike.
    return Bag(bag.rows[kept], bag.columns[kept], bag.values[kept])
