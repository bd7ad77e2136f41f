"""What is evaluated on: the public sets, or a corpus."""

from itertools import islice
from pathlib import Path

from ponos.corpus.assembly import examples
from ponos.corpus.labelling import require_labeller
from ponos.corpus.splits import parse_split
from ponos.corpus.store import Corpus
from ponos.datasets.pairs import load_pairs
from ponos.errors import InputError
from ponos.records import LabelledPair, labelled_pairs

__all__ = ["corpus_pairs", "load_pairs"]

_CORPUS_COMMENTS = 20_000  # Ample for tight intervals, and they fit in memory.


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
