"""What is evaluated on: the public sets, an evaluator's table, both, or a corpus."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path

from ponos.batch.annotations import Agreement, read_annotations
from ponos.corpus.assembly import examples
from ponos.corpus.labelling import require_labeller
from ponos.corpus.splits import CORPUS_SPLIT, bucket, parse_split
from ponos.corpus.store import Corpus
from ponos.datasets.pairs import FOOTBALL, load_pairs
from ponos.errors import InputError
from ponos.records import LabelledPair, labelled_pairs
from ponos.tables import ReadOptions

__all__ = ["Material", "corpus_pairs", "gather", "load_pairs"]

_log = logging.getLogger(__name__)

_CORPUS_COMMENTS = 20_000  # Ample for tight intervals, and they fit in memory.


@dataclass
class Material:
    """The labelled replies of one run.

    Attributes:
        train: What the constant is fitted on.
        football: Scored beside `pairs`, and never pooled with them.
        measured_by: The model that labelled `pairs`, if people did not.
        public: The folder of the public sets, if they are used, and `split` their part.
    """

    name: str = ""
    pairs: list[LabelledPair] = field(default_factory=list)
    train: list[LabelledPair] = field(default_factory=list)
    football: list[LabelledPair] = field(default_factory=list)
    agreement: Agreement | None = None
    measured_by: str | None = None
    public: Path | None = None
    split: str = "dev"


def gather(
    public: Path | None = None,
    split: str = "dev",
    *,
    table: Path | None = None,
    reading: ReadOptions | None = None,
    corpus: Path | None = None,
    corpus_split: str = CORPUS_SPLIT,
    percent: int = 100,
) -> Material:
    """Pool the sources, and keep `percent` of their threads."""
    if corpus and (public or table):
        raise InputError("--corpus has a model's labels, which cannot be pooled with people's")
    found, names = Material(public=public, split=split), []
    if public:
        names.append(f"the public sets' {split} split")
        found.pairs, found.train = load_pairs(public, split), load_pairs(public, "train")
        if (public / FOOTBALL).is_dir():
            found.football = load_pairs(public, split, [FOOTBALL])
        else:
            _log.warning("%s is left out: `ponos download %s` fetches it", FOOTBALL, public)
    if table:
        names.append(table.name)
        annotations = read_annotations(table, reading)
        found.pairs += annotations.pairs
        found.agreement = annotations.agreement
    if corpus:
        names.append(f"the held-out part of {corpus.name}")
        found.pairs, found.train, found.measured_by = corpus_pairs(corpus, corpus_split)

    found.name = " and ".join(names)
    if percent < 100:
        found.name += f", {percent}% of threads"
        if public:
            found.name += " that people labelled (no other check is sampled)"
    found.pairs, found.football = _sample(found.pairs, percent), _sample(found.football, percent)
    if not found.pairs:
        raise InputError(f"{percent}% of these threads is none of them")
    return found


def corpus_pairs(path: Path, split: str) -> tuple[list[LabelledPair], list[LabelledPair], str]:
    """A corpus's held-out pairs, some train pairs to fit the constant on, and their labeller."""
    train, held_out, *_ = *parse_split(split).values(), ()
    with Corpus(path) as corpus:
        labeller = require_labeller(corpus)
        pairs, others = (
            labelled_pairs(
                islice(examples(corpus, buckets=part, labeller=labeller), _CORPUS_COMMENTS)
            )
            for part in (held_out, train)
        )
    if not pairs:
        raise InputError(f"{path} has no labelled reply in the second part of {split}")
    return pairs, others, labeller


def _sample(pairs: Sequence[LabelledPair], percent: int) -> list[LabelledPair]:
    """The same threads every time, for a system too slow for all of them."""
    return [each for each in pairs if bucket(f"sample {each.thread}") < percent]
