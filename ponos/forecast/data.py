"""What a forecaster learns from: a user's table, a labelled corpus, or the public sets."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

from ponos.corpus.erase import record_training
from ponos.corpus.labelling import require_labeller
from ponos.corpus.store import Corpus
from ponos.errors import InputError
from ponos.forecast.datasets import public_training
from ponos.forecast.threads import Thread, corpus_threads, read_threads
from ponos.forecast.training import Scorers, train_forecaster
from ponos.manifest import Manifest, Provenance
from ponos.support.files import check_vacant
from ponos.tables import ReadOptions
from ponos.text.lexicon import Lexicon

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class ForecastData:
    """One source of labelled threads, and what reads their texts.

    Attributes:
        public: The folder of `ponos download --all`.
        labeller: Whose labels in the corpus to use; the latest by default.
        hostile_above: In a corpus, how sure a condemnation must be.
    """

    table: Path | None = None
    corpus: Path | None = None
    public: Path | None = None
    labeller: str | None = None
    hostile_above: float = 0.8
    read_options: ReadOptions | None = None
    lexicon: Lexicon | None = None
    scorers: Scorers = field(default_factory=Scorers)

    def __post_init__(self) -> None:
        if sum(each is not None for each in (self.table, self.corpus, self.public)) != 1:
            raise InputError("give either a table, a corpus or the folder of the public sets")

    def gather(self) -> tuple[list[Thread], Provenance]:
        """Of a corpus, only threads that the scorers have not learnt; of the public sets, train."""
        if self.public:
            return public_training(self.public)
        if self.table:
            name = self.table.name
            threads = read_threads(self.table, self.read_options, labelled=True)
            return threads, Provenance(training_data=[name], labeller=f"the labels in {name}")
        assert self.corpus
        with Corpus(self.corpus) as corpus:
            labeller = require_labeller(corpus, self.labeller)
            threads = corpus_threads(
                corpus, labeller, self.hostile_above, self.scorers.unseen_in(self.corpus)
            )
        how = f"model-labelled by {labeller}"
        _log.info("Hostility is %s, from a probability of %g up", how, self.hostile_above)
        return threads, Provenance(training_data=[f"{self.corpus.stem}, {how}"], labeller=how)

    def register(self, model: Path, threads: Sequence[Thread]) -> None:
        """Tell the corpus that `model` learns from them, so that `forget` can name it."""
        if self.corpus:
            with Corpus(self.corpus, "write") as corpus:
                record_training(corpus, model, (each.id for each in threads))


def train_on(
    data: ForecastData, output: Path, *, lead_hours: float = 0, least_hostile: int = 3
) -> Manifest:
    check_vacant(output)
    threads, provenance = data.gather()
    data.register(output, threads)
    return train_forecaster(
        threads,
        output,
        provenance,
        lead_hours=lead_hours,
        least_hostile=least_hostile,
        lexicon=data.lexicon,
        scorers=data.scorers,
    )
