"""A removal model of many communities at once. The starter has one, which joins every blend."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np

from ponos.corpus.splits import bucket
from ponos.datasets.definition import definition
from ponos.errors import InputError
from ponos.manifest import Manifest
from ponos.share.decisions import Decisions, read_decisions
from ponos.share.features import LEAST_COMMENTS, Features
from ponos.share.learning import Weights, fit
from ponos.share.removal import RemovalModel
from ponos.support.arrays import Flags
from ponos.support.files import atomic_folder
from ponos.tables import ReadOptions
from ponos.tables.writer import TABLE_SUFFIXES

PUBLIC_SET = "reddit-removals"
TRAIN_PERCENT = 80
MOST_ROWS = 2000  # Of each community, so that a big one does not speak for all.
_CAUTION = 6  # What holds in every community is weaker than what holds in one.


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


def fit_general(communities: Sequence[tuple[Features, Flags]]) -> Weights:
    features, removed = zip(*communities, strict=True)
    return fit(
        [(Features.join(features), np.concatenate(removed))], LEAST_COMMENTS, caution=_CAUTION
    )


def train_general(communities: Mapping[str, Decisions], output: Path, source: Path) -> Manifest:
    parts = []
    for each in communities.values():
        rows = np.flatnonzero(is_train(each.decided[:MOST_ROWS])).tolist()
        if rows:
            parts.append((Features.of([each.texts[at] for at in rows]), each.removed[rows]))
    if not parts:
        raise InputError(f"no table in {source} has decisions in a column `removed`")
    credit = f"{source.name}, train part"
    if source.name == PUBLIC_SET or (source / PUBLIC_SET).is_dir():
        credit = f"{PUBLIC_SET}, train part ({definition().sets[PUBLIC_SET].credit})"
    manifest = Manifest(kind="removal", training_data=[credit], labeller="moderators")
    manifest.communities = sorted(map(str.lower, communities))
    with atomic_folder(output) as draft:
        RemovalModel([fit_general(parts)]).save(draft)
        manifest.write(draft)
    return manifest
