"""ModPair's experiments, on any set of communities' decisions."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from ponos.errors import InputError
from ponos.share.combining import blend, faults_of, own_model
from ponos.share.decisions import Decisions
from ponos.share.features import LEAST_COMMENTS, Features
from ponos.share.general import MOST_ROWS, fit_general, is_train
from ponos.share.learning import Weights, fit
from ponos.share.peers import Asking
from ponos.share.profile import profile_of, similarities
from ponos.share.removal import RemovalModel, open_encoder
from ponos.stats.scores import Bootstrap, Estimate, macro_f1, mean
from ponos.stats.table import Table
from ponos.support.arrays import Flags, Floats
from ponos.support.progress import progress

if TYPE_CHECKING:
    from ponos.predictors.adapted import Encoder

LABELS = (0, 50, 100, 200, 400)
NOISE = (0.05, 0.15, 0.25)
OWN, VOTE, BLEND = "own model", "the paper's vote", "blend (the default)"
NO_NETWORK = "blend with no network"
_GENERAL_FOLDS = 5

# For each row and column of a table, one value for each community.
Cells = dict[str, dict[str, list[float]]]


@dataclass(frozen=True)
class Community:
    texts: Sequence[str]
    train: Features
    removed: Flags
    test: Features
    truth: Flags

    @classmethod
    def of(cls, name: str, decisions: Decisions, encoder: "Encoder | None") -> "Community":
        texts = decisions.decided[:MOST_ROWS]
        train, test = np.flatnonzero(is_train(texts)), np.flatnonzero(~is_train(texts))
        if any(len(set(decisions.removed[rows])) < 2 for rows in (train, test)):
            raise InputError(f"{name} has too few removed or kept comments to train and test on")
        features, removed = Features.of(texts, encoder), decisions.removed
        own = [texts[at] for at in train.tolist()]
        return cls(own, features[train], removed[train], features[test], removed[test])

    def published(self, removed: Flags) -> Weights:
        return fit([(self.train.words_only(), removed)], LEAST_COMMENTS)

    def f1(self, *members: Weights) -> float:
        return macro_f1(self.truth, RemovalModel(members).margins(self.test) > 0)


@dataclass(frozen=True)
class Results:
    """`transfer[a][b]` is the macro-F1 of community a's model on b's held-out comments."""

    tables: dict[str, Table]
    transfer: dict[str, dict[str, float]]


def evaluate(decisions: Mapping[str, Decisions], network: Path | None = None) -> Results:
    """With a `network`, the default blend reads it, and one that does not is measured too."""
    asking, random = Asking(), np.random.default_rng(0)
    if len(decisions) <= asking.best:
        raise InputError(
            f"this needs more than {asking.best} communities; there are {len(decisions)}"
        )
    encoder, communities = open_encoder(network) if network else None, []
    with progress("Reading communities", len(decisions)) as advance:
        for name, each in decisions.items():
            communities.append(Community.of(name, each, encoder))
            advance(1)
    published = [each.published(each.removed) for each in communities]
    # The starter has seen the public communities, so each gets a general model that has not.
    generals = [
        fit_general(
            [
                (e.train, e.removed)
                for at, e in enumerate(communities)
                if at % _GENERAL_FOLDS != fold
            ]
        )
        for fold in range(min(_GENERAL_FOLDS, len(communities)))
    ]
    profiles = np.array([profile_of(each.texts) for each in communities])
    profiles = profiles[:, profiles.any(axis=0)]
    transfer = np.array([[target.f1(model) for target in communities] for model in published])
    flipped = {share: [_flip(e.removed, share, random) for e in communities] for share in NOISE}
    noisy = {
        share: [e.published(y) for e, y in zip(communities, own, strict=True)]
        for share, own in flipped.items()
    }

    curve: Cells = defaultdict(lambda: defaultdict(list))
    noise: Cells = defaultdict(lambda: defaultdict(list))
    choice: Cells = defaultdict(lambda: defaultdict(list))
    with progress("Communities", len(communities)) as advance:
        for at, own in enumerate(communities):
            others = np.delete(np.arange(len(communities)), at)
            similar = others[
                np.argsort(-similarities(profiles[at], list(profiles[others])), kind="stable")
            ]
            drawn = random.permutation(others)
            rankings = {
                "most similar": similar,
                f"most similar of {asking.presample} at random": similar[
                    np.isin(similar, drawn[: asking.presample])
                ],
                "at random": drawn,
                "oracle": others[np.argsort(-transfer[others, at], kind="stable")],
            }
            for name, ranking in rankings.items():
                for k in (1, 3):  # As the paper counts: its picks that are among the three best.
                    hits = np.isin(ranking[:k], rankings["oracle"][:3])
                    choice[name][f"P@{k}"].append(float(hits.mean()))
                choice[name]["vote's macro-F1"].append(own.f1(*(published[e] for e in ranking[:3])))
            peers = [published[each] for each in similar]
            for count in (*LABELS, None):
                found = _methods(own, own.removed[:count], peers, generals[at % _GENERAL_FOLDS])
                for method, value in found.items():
                    curve[method]["all" if count is None else str(count)].append(value)
            for share in NOISE:
                peers = [noisy[share][each] for each in similar]
                for method, value in _methods(
                    own, flipped[share][at], peers, generals[at % _GENERAL_FOLDS]
                ).items():
                    noise[method][f"{share:.0%}"].append(value)
            advance(1)

    note = f"Means over {len(communities)} communities; brackets are 95% intervals over them."
    tables = {
        "curve": _table("Macro-F1, by the number of local labels", note, curve),
        "noise": _table("Macro-F1, with this share of own and peers' labels flipped", note, noise),
        "choice": _table(
            "Choosing three peers", "P@k: the first k that are among the best three.", choice
        ),
        "transfer": _transfer_table(transfer),
    }
    names = list(decisions)
    rows = (dict(zip(names, row, strict=True)) for row in transfer.round(4).tolist())
    return Results(tables, dict(zip(names, rows, strict=True)))


def _methods(
    own: Community, removed: Flags, ranked: Sequence[Weights], general: Sequence[Weights]
) -> dict[str, float]:
    """With the first of the community's labels. The paper's vote drops no peer; a blend does."""
    read = [(own.train[np.arange(len(removed))], removed)] if len(removed) else []
    chunks = [(features.words_only(), outcomes) for features, outcomes in read]
    best = Asking().best
    chosen, waiting = list[Weights](), list(ranked)
    while waiting and (lacking := best - len(chosen)):
        chosen, waiting = chosen + waiting[:lacking], waiting[lacking:]
        faults = faults_of([each.margins(own.train) for each in chosen], removed.astype(float))
        chosen = [each for each, fault in zip(chosen, faults, strict=True) if not fault]
    chosen = chosen or list(ranked[:best])
    found = {
        VOTE: own.f1(*ranked[:best]),
        BLEND: own.f1(blend(chosen, own.train, removed, read, general)[0]),
        "blend of peers alone": own.f1(blend(chosen, own.train, removed, chunks)[0]),
    }
    if len(general) > 1:
        found[NO_NETWORK] = own.f1(blend(chosen, own.train, removed, chunks, general[:1])[0])
        found["the network's gain"] = found[BLEND] - found[NO_NETWORK]
    if not chunks:
        return found
    alone = own.f1(own_model(chunks))
    majority = macro_f1(own.truth, np.full(len(own.truth), removed.mean() > 0.5))
    return found | {OWN: alone, "blend less own": found[BLEND] - alone, "majority class": majority}


def _flip(removed: Flags, share: float, random: np.random.Generator) -> Flags:
    return removed ^ (random.permutation(len(removed)) < share * len(removed))


def _table(title: str, note: str, cells: Cells) -> Table:
    table = Table(title, note, {column: column for column in next(iter(cells.values()))})
    for name, row in cells.items():
        table.rows[name] = {column: _mean(np.array(values)) for column, values in row.items()}
    return table


def _transfer_table(transfer: Floats) -> Table:
    others = np.where(np.eye(len(transfer), dtype=bool), np.nan, transfer)
    rows = {
        "its own": np.diag(transfer),
        "the best other": np.nanmax(others, axis=0),
        "the mean other": np.nanmean(others, axis=0),
        "the worst other": np.nanmin(others, axis=0),
    }
    cells = {name: {"macro-F1": values.tolist()} for name, values in rows.items()}
    return _table(
        "A community's comments, by whose published model", "The JSON has every pair.", cells
    )


def _mean(values: Floats) -> Estimate | None:
    bootstrap = Bootstrap(list(map(str, range(len(values)))), 1000, units="communities")
    return bootstrap.estimate(partial(mean, values))
