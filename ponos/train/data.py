"""What a model trains on: any mix of a corpus, labelled tables and the benchmark's train split."""

import logging
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Self

import numpy as np

from ponos.batch.annotations import read_annotations
from ponos.batch.ratings import Rating, read_ratings
from ponos.corpus.assembly import examples
from ponos.corpus.erase import record_training
from ponos.corpus.labelling import require_labeller
from ponos.corpus.splits import CORPUS_SPLIT, bucket, parse_split
from ponos.corpus.store import Corpus
from ponos.datasets.definition import definition
from ponos.datasets.pairs import POOLED, load_pairs
from ponos.errors import InputError
from ponos.manifest import Manifest, Provenance, Tally
from ponos.predictors.direct import COMMENT_CHARS
from ponos.predictors.spread_fit import Reception
from ponos.records import Comment, Example, LabelledPair, group_by_comment, labelled_pairs
from ponos.support.chunks import batched
from ponos.tables import ReadOptions
from ponos.text.cleaning import community_name
from ponos.text.vocabulary import Vocabulary, WordCounter

_log = logging.getLogger(__name__)

FOLDS = 10


@dataclass
class TrainingData:
    """Of a corpus, only the train part of `split` is used, with the labels of `labeller`.

    `judgements` asks for the project's own, whose texts are in `benchmark`.
    `ratings` are tables of comments with a better model's PONOS, for a student to learn from.
    `provenance` and `vocabulary` fill in as the data is read.
    """

    corpus: Path | None = None
    tables: Sequence[Path] = ()
    benchmark: Path | None = None
    split: str = CORPUS_SPLIT
    communities: Sequence[str] = ()
    labeller: str | None = None
    read_options: ReadOptions | None = None
    judgements: bool = False
    ratings: Sequence[Path] = ()
    _threads: set[str] = field(default_factory=set, init=False, repr=False)
    _seen_communities: set[str] = field(default_factory=set, init=False, repr=False)
    _words: WordCounter = field(default_factory=WordCounter, init=False, repr=False)
    _tallies: dict[str, Tally] = field(default_factory=dict, init=False, repr=False)
    _credits: dict[str, str] = field(default_factory=dict, init=False, repr=False)

    def __post_init__(self) -> None:
        if not (self.corpus or self.tables or self.benchmark):
            raise InputError("nothing to train on: give --corpus, --input or --data")
        if self.judgements and not self.benchmark:
            raise InputError("the judgements' texts are in the benchmark's folder: give --data")

    def examples(self, *, labelled: bool = True) -> Iterator[Example]:
        """With `labelled`, each has at least one reply with a label."""
        self._words = WordCounter()
        for source in (group_by_comment(self._table_pairs), self._corpus_examples(labelled)):
            for batch in batched(filter(self._is_wanted, source), 1024):
                self._words.add([each.comment.text[:COMMENT_CHARS] for each in batch])
                self._seen_communities |= {community_name(e.comment.community) for e in batch}
                yield from batch

    def pairs(self) -> list[LabelledPair]:
        return labelled_pairs(self.examples())

    def public_pairs(self, sources: Sequence[str]) -> list[LabelledPair]:
        """The train split of those sets, which are then credited."""
        pairs = load_pairs(self.benchmark, "train", sources) if self.benchmark else []
        for source in dict.fromkeys(pair.source for pair in pairs):
            self._credits[f"{source}, train split ({definition().sets[source].credit})"] = "people"
        return pairs

    def rated(self) -> Iterator[Rating]:
        for path in self.ratings:
            for rating in filter(self._is_wanted, read_ratings(path, self.read_options)):
                self._credits[f"{path.stem}, rated by {rating.rater}"] = ""
                self._seen_communities.add(community_name(rating.comment.community))
                yield rating

    @property
    def vocabulary(self) -> Vocabulary:
        return self._words.vocabulary()

    @property
    def provenance(self) -> Provenance:
        return Provenance(
            training_data=list(self._credits),
            communities=sorted(self._seen_communities - {""}),
            corpus_split=self.split if self.corpus else None,
            labeller=" and ".join(sorted(set(self._credits.values()) - {""})),
            tallies=self._tallies,
        )

    def is_new_to(self, model: Path) -> bool:
        """Whether `model` is a fair start: on rows that it has seen, validation would be a lie."""
        sets = [
            {credit.partition(",")[0] for credit in credits}
            for credits in (self._credits, Manifest.read(model).training_data)
        ]
        if seen := set.intersection(*sets):
            _log.warning("%s has learnt from %s already: training from scratch", model, min(seen))
        return not seen

    def register(self, model: Path) -> None:
        """Tell the corpus what `model` learns from. Call it after reading, before the long part."""
        if self.corpus:
            with Corpus(self.corpus, "write") as corpus:
                record_training(corpus, model, self._threads)

    def _is_wanted(self, row: Example | Rating) -> bool:
        community = community_name(row.comment.community)
        return not (self.communities and community) or community in map(
            community_name, self.communities
        )

    @cached_property
    def _table_pairs(self) -> list[LabelledPair]:
        pairs = self.public_pairs(POOLED)
        if self.judgements:
            self._credits["ponos's judgements and contrasts, model-labelled"] = "a large model"
        for path in self.tables:
            pairs += read_annotations(path, self.read_options).pairs
            self._credits[path.name] = f"the labels in {path.name}"
        return pairs

    def _corpus_examples(self, labelled: bool) -> Iterator[Example]:
        if not self.corpus:
            return
        buckets, tallies = parse_split(self.split)["train"], defaultdict[str, Tally](Tally)
        with Corpus(self.corpus) as corpus:
            labeller = require_labeller(corpus, self.labeller) if labelled else None
            how = f", model-labelled by {labeller}" if labeller else ""
            self._credits[f"{self.corpus.stem}, train part of {self.split}{how}"] = labeller or ""
            for example in examples(
                corpus, top=None, buckets=buckets, communities=self.communities, labeller=labeller
            ):
                if not labelled or any(reply.label for reply in example.replies):
                    self._threads.add(example.thread)
                    if labelled:
                        _count(example, tallies[community_name(example.comment.community)])
                    yield example
        self._tallies = dict(tallies) or self._tallies


def _count(example: Example, tally: Tally) -> None:
    _, negatives, replies = Reception.observe(example)
    tally.negatives += negatives
    tally.replies += replies


@dataclass(frozen=True)
class Observed:
    """Comments, with their threads and how they were received."""

    comments: list[Comment]
    threads: list[str]
    reception: Reception

    @classmethod
    def of(cls, data: TrainingData) -> Self:
        comments, threads, observations = [], [], []
        for example in data.examples():
            comments.append(example.comment)
            threads.append(example.thread)
            observations.append(Reception.observe(example))
        return cls(comments, threads, Reception.of(observations))

    def __getitem__(self, chosen: np.ndarray) -> "Observed":
        rows = np.arange(len(self.comments))[chosen]
        comments, threads = [self.comments[at] for at in rows], [self.threads[at] for at in rows]
        return Observed(comments, threads, self.reception[rows])


def is_held_out(thread: str) -> bool:
    """One thread in `FOLDS`, whatever its split. No network or simulator learns from these, so
    they can calibrate it and weigh it in a blend."""
    return bucket(f"fold {thread}") % FOLDS == 0


def is_hateful(source: str) -> bool:
    known = definition().sets.get(source)
    return bool(known and known.hateful)
