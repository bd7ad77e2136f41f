"""A corpus's labelled replies, split by thread into those to learn from and those to judge by."""

import logging
from collections.abc import Collection
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from ponos.corpus.assembly import examples
from ponos.corpus.labelling import PEOPLE
from ponos.corpus.splits import CORPUS_SPLIT, bucket, parse_split
from ponos.corpus.store import Corpus
from ponos.predictors.spread_fit import Reception
from ponos.records import REACTIONS, Label
from ponos.train.data import Observed

_log = logging.getLogger(__name__)

_ENOUGH_TO_SPREAD = 50  # By chance, so many threads all but never miss a fifth of the buckets.
_MOST_COMMENTS = 100_000  # The fit is in memory, and gains little from more.

_THREADS = "SELECT DISTINCT thread FROM comments"
_THREAD_COUNT = "SELECT count(*) FROM (SELECT thread FROM comments UNION SELECT id FROM posts)"
_FORGOTTEN = """
    SELECT thread FROM erased WHERE thread NOT NULL AND id IN (
        SELECT id FROM erased WHERE kind = 'comment'
    )
    UNION ALL SELECT id FROM erased WHERE kind = 'post'
"""


@dataclass(frozen=True)
class Evidence:
    """A thread's side depends on its id and on `split`, which is nearly always the usual one.

    Attributes:
        by_people: How many of the held-out replies people labelled.
        forgotten: How many texts `forget` has erased from the threads to learn from.
        unanswered: How many threads have no labelled reply, and so are on neither side.
    """

    train: Observed
    held_out: Observed
    labeller: str
    by_people: int
    forgotten: int
    split: str = CORPUS_SPLIT
    unanswered: int = 0

    @classmethod
    def of(cls, corpus: Corpus, labeller: str, most_comments: int = _MOST_COMMENTS) -> Self:
        """Where people have labelled a reply, theirs is the label."""
        query = "SELECT reply, reaction, probabilities FROM labels WHERE labeller = ?"
        peoples = {id_: Label(REACTIONS[at], p) for id_, at, p in corpus.stream(query, [PEOPLE])}
        percent = _percent_to_use(corpus, most_comments)
        split = split_for([each for (each,) in corpus.stream(_THREADS)])
        train_buckets = parse_split(split)["train"]

        def is_train(thread: str) -> bool:
            return bucket(thread) in train_buckets

        comments, threads, observations, by_people = [], [], [], 0
        answered = set()
        for example in examples(corpus, top=None, labeller=labeller):
            replies = tuple(replace(r, label=peoples.get(r.id, r.label)) for r in example.replies)
            if not any(r.label for r in replies):
                continue
            answered.add(example.thread)
            if bucket(f"sample {example.thread}") < percent:
                comments.append(example.comment)
                threads.append(example.thread)
                observations.append(Reception.observe(replace(example, replies=replies)))
                if not is_train(example.thread):
                    by_people += sum(reply.id in peoples for reply in replies)
        observed = Observed(comments, threads, Reception.of(observations))
        teaches = np.array(list(map(is_train, threads)), bool)
        forgotten = sum(is_train(thread) for (thread,) in corpus.stream(_FORGOTTEN))
        unanswered = corpus.scalar(_THREAD_COUNT) - len(answered)
        train, held_out = observed[teaches], observed[~teaches]
        return cls(train, held_out, labeller, by_people, forgotten, split, unanswered)


def split_for(threads: Collection[str]) -> str:
    """The usual one, unless the export is itself one side of a split by the same hash."""
    buckets, usual = list(map(bucket, threads)), parse_split(CORPUS_SPLIT)["train"].stop
    if len(buckets) < _ENOUGH_TO_SPREAD or (min(buckets) < usual / 2 and max(buckets) >= usual):
        return CORPUS_SPLIT
    cut = min(99, min(buckets) + (max(buckets) + 1 - min(buckets)) * usual // 100) or 1
    return f"{cut}:{100 - cut}"


def _percent_to_use(corpus: Corpus, most_comments: int) -> int:
    answered = corpus.scalar("SELECT count(DISTINCT parent) FROM comments")
    if answered <= most_comments:
        return 100
    percent = max(1, round(100 * most_comments / answered))
    _log.info("The corpus is large: a sample of %d%% of its threads is used.", percent)
    return percent
