"""A removal model of many communities at once. The starter has one, which joins every blend."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Self

import numpy as np
from safetensors.numpy import load_file, save

from ponos.corpus.splits import bucket
from ponos.datasets.definition import definition
from ponos.errors import InputError
from ponos.manifest import Manifest
from ponos.share.decisions import Decisions, read_decisions
from ponos.share.features import LEAST_COMMENTS, WIDTH, Features
from ponos.share.learning import Weights, fit
from ponos.share.removal import NETWORK, RemovalModel, open_encoder
from ponos.support.arrays import Flags
from ponos.support.files import atomic_folder
from ponos.support.progress import progress
from ponos.support.resources import STARTER
from ponos.tables import ReadOptions
from ponos.tables.writer import TABLE_SUFFIXES

if TYPE_CHECKING:
    from ponos.predictors.adapted import Encoder

PUBLIC_SET = "reddit-removals"
TRAIN_PERCENT = 80
MOST_ROWS = 2000  # Of each community, so that a big one does not speak for all.
_CAUTION = 6  # What holds in every community is weaker than what holds in one.
_HEAD_FILE = "head.safetensors"


@dataclass(frozen=True)
class General:
    """`members` are its model of words and, with an `encoder`, one of that network's features."""

    name: str
    members: Sequence[Weights]
    encoder: "Encoder | None" = None

    @classmethod
    def starter(cls, *, network: bool = True) -> Self:
        words = RemovalModel.load(folder := STARTER / "removal")
        if not network:
            return cls(words.name, words.members)
        manifest = Manifest.read(folder)
        head = load_file(manifest.file(folder, _HEAD_FILE))
        reading = Weights(np.zeros(WIDTH, np.float32), head["bias"].item(), head["reading"])
        return cls(words.name, [*words.members, reading], open_encoder(STARTER / NETWORK, manifest))


def read_communities(folder: Path, options: ReadOptions | None = None) -> dict[str, Decisions]:
    """A folder with a table for each, or the folder of `ponos download --all`."""
    folder = folder / PUBLIC_SET if (folder / PUBLIC_SET).is_dir() else folder
    if not folder.is_dir():
        raise InputError(f"{folder}: no such folder")
    paths = sorted(path for path in folder.iterdir() if path.suffix.lower() in TABLE_SUFFIXES)
    if not paths:
        raise InputError(f"{folder} holds no tables, and no {PUBLIC_SET}")
    return {path.stem: read_decisions(path, options) for path in paths}


def is_train(texts: Sequence[str]) -> Flags:
    """By the hash of each text, so that one posted in two communities is never on both sides."""
    return np.array([bucket(text) < TRAIN_PERCENT for text in texts], bool)


def fit_general(communities: Sequence[tuple[Features, Flags]]) -> list[Weights]:
    """A model of the words, and one of what a network read, if one did."""
    parts, outcomes = zip(*communities, strict=True)
    features, removed = Features.join(parts), np.concatenate(outcomes)
    words = fit([(features.words_only(), removed)], LEAST_COMMENTS, caution=_CAUTION)
    if features.read is None:
        return [words]
    return [words, fit([(features.network_only(), removed)], LEAST_COMMENTS)]


def train_general(
    communities: Mapping[str, Decisions], output: Path, source: Path, network: Path | None = None
) -> Manifest:
    """It scores by its words alone. With a `network` it also holds a head, for blends."""
    parts, encoder = [], open_encoder(network) if network else None
    with progress("Reading communities", len(communities)) as advance:
        for each in communities.values():
            if rows := np.flatnonzero(is_train(each.decided[:MOST_ROWS])).tolist():
                texts = [each.texts[at] for at in rows]
                parts.append((Features.of(texts, encoder), each.removed[rows]))
            advance(1)
    if not parts:
        raise InputError(f"no table in {source} has decisions in a column `removed`")
    credit = f"{source.name}, train part"
    if source.name == PUBLIC_SET or (source / PUBLIC_SET).is_dir():
        credit = f"{PUBLIC_SET}, train part ({definition().sets[PUBLIC_SET].credit})"
    manifest = Manifest(kind="removal", training_data=[credit], labeller="moderators")
    manifest.communities = sorted(map(str.lower, communities))
    words, *heads = fit_general(parts)
    with atomic_folder(output) as draft:
        RemovalModel([words]).save(draft)
        if encoder:
            head = {"reading": np.array(heads[0].reading), "bias": np.array([heads[0].bias])}
            (draft / _HEAD_FILE).write_bytes(save(head))
            manifest.settings[NETWORK] = encoder.manifest.name
        manifest.write(draft)
    return manifest
