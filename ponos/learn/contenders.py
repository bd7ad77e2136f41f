"""The models that a run chooses among: how each is made, asked and put in place."""

import shutil
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Self

import numpy as np

from ponos.corpus.splits import parse_split
from ponos.learn.encodings import Encodings
from ponos.learn.evidence import Evidence
from ponos.manifest import FILE_NAME, Kind, Manifest, Tally
from ponos.model.parts import BORROWED, find_parts
from ponos.predictors.adapted import AdaptedPredictor, AdaptedSettings, Encoder
from ponos.predictors.caveats import Caveats
from ponos.predictors.direct import COMMENT_CHARS
from ponos.records import Comment
from ponos.support.arrays import Floats
from ponos.support.chunks import batched
from ponos.support.files import replaced_folder
from ponos.support.resources import STARTER
from ponos.text.cleaning import community_name
from ponos.text.vocabulary import Vocabulary, WordCounter
from ponos.train.adapted import adapt
from ponos.train.data import Observed

# Copied as they are, so that a server which leaves the starter loses no method that clients use.
_BORROWED: tuple[Kind, ...] = ("direct", "probe", "simulator")


@dataclass(frozen=True)
class Candidate:
    """The folders of a network and, but for the starter, of its correction."""

    network: Path
    adapted: Path | None = None

    @classmethod
    def starter(cls) -> Self:
        return cls(find_parts(STARTER)["network"])

    @classmethod
    def installed(cls, folder: Path) -> Self | None:
        parts = find_parts(folder) if (folder / FILE_NAME).is_file() else {}
        return cls(parts["network"], parts.get("adapted")) if "network" in parts else None

    @property
    def names(self) -> list[str]:
        return [Manifest.read(each).name for each in (self.network, self.adapted) if each]

    def has_learnt_what_is_forgotten(self, evidence: Evidence) -> bool:
        settings = Manifest.read(self.adapted).settings if self.adapted else {}
        return bool(settings.get("forgotten", evidence.forgotten) < evidence.forgotten)

    def has_seen_what_is_held_out(self, evidence: Evidence) -> bool:
        own = self.adapted and Manifest.read(self.adapted).corpus_split
        ends = [parse_split(each)["train"].stop for each in (own or evidence.split, evidence.split)]
        return ends[0] > ends[1]

    def guesses(self, comments: Sequence[Comment], encodings: Encodings) -> Floats:
        """What it would answer if it were served."""
        if not comments:
            return np.zeros(0)
        if not self.adapted:
            return encodings.of(Encoder(self.network), comments).ponos
        predictor = AdaptedPredictor(self.adapted, self.network)
        encoded = encodings.of(predictor.encoder, list(map(predictor.at_home, comments)))
        return predictor.correction.ponos(comments, encoded)

    def install(self, folder: Path) -> None:
        """With its own copy of the network, so that a later release's starter cannot break it."""
        starter = find_parts(STARTER)
        parts = {kind: starter[kind] for kind in _BORROWED if kind in starter}
        if self.network != starter["network"]:
            parts.pop("probe", None)  # It reads the starter's network.
        with replaced_folder(folder) as draft:
            for kind, path in {**parts, "network": self.network, "adapted": self.adapted}.items():
                if path:
                    shutil.copytree(path, draft / kind, copy_function=shutil.copyfile)
            Manifest(kind="bundle", settings={BORROWED: list(parts)}).write(draft)


def describe(folder: Path, evidence: Evidence, validation: dict[str, float]) -> None:
    """Whichever model is in place, the server's page can then give each community's usual level."""
    manifest = Manifest.read(folder)
    manifest.tallies, manifest.validation = _tallies(evidence.train), validation
    manifest.rewrite(folder)


def fit(network: Path, evidence: Evidence, encodings: Encodings, output: Path) -> Candidate:
    """Correct `network` by the evidence's train threads, and write the correction to `output`."""
    encoder = Encoder(network)
    adaptation = adapt(evidence.train, encodings.of(encoder, evidence.train.comments))
    tallies = _tallies(evidence.train)
    settings = AdaptedSettings(
        network=encoder.manifest.name,
        audiences=sorted(tallies, key=lambda name: -tallies[name].replies),
        spread=adaptation.spread,
    )
    credit = f"a community's corpus, train part of {evidence.split}, model-labelled by "
    shutil.rmtree(output, ignore_errors=True)
    output.mkdir(parents=True)
    adaptation.correction.save(output)
    _vocabulary(evidence.train.comments, network).save(output)
    Manifest(
        kind="adapted",
        settings=settings.model_dump() | {"forgotten": evidence.forgotten},
        training_data=[credit + evidence.labeller],
        communities=sorted(tallies.keys() - {""}),
        labeller=evidence.labeller,
        corpus_split=evidence.split,
    ).write(output)
    return Candidate(network, output)


def _tallies(observed: Observed) -> dict[str, Tally]:
    tallies, seen = defaultdict[str, Tally](Tally), observed.reception
    for each, negatives, replies in zip(
        observed.comments, seen.negatives, seen.counts, strict=True
    ):
        tally = tallies[community_name(each.community)]
        tally.negatives += int(negatives)
        tally.replies += int(replies)
    return dict(tallies)


def _vocabulary(comments: Sequence[Comment], network: Path) -> Vocabulary:
    words = WordCounter()
    for batch in batched(comments, 1024):
        words.add([each.text[:COMMENT_CHARS] for each in batch])
    known = Caveats.load(network, Manifest.read(network)).vocabulary
    return words.vocabulary() | known if known else words.vocabulary()
