"""The paper's Table 1: how well a labeller agrees with people."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.typing import NDArray

from ponos.errors import require_answers
from ponos.evaluate.baselines import CONSTANT, NOISE_FLOOR, word_scorers
from ponos.evaluate.cases import Cases
from ponos.evaluate.deviation import error_cells, noise_floor_cells
from ponos.records import APPROVING, NEGATIVE, Label, Labeller, Reaction
from ponos.stats.scores import Estimate, Weights, auc, calibration_error, f1, mean
from ponos.stats.table import Table
from ponos.support.arrays import Flags, Floats
from ponos.support.chunks import batched
from ponos.support.progress import progress

_CONDEMNS, _APPROVES, _OTHER = range(3)


@dataclass(frozen=True)
class Verdicts:
    """One system's answer for each reply. `stances` is absent where it has only a flag."""

    p_negative: Floats
    negative: Flags
    readable: Flags
    stances: NDArray[np.int_] | None = None


def run_labeller(labeller: Labeller, cases: Cases) -> Verdicts:
    labels: list[Label | None] = []
    with progress(f"Labelling with {labeller.name}", len(cases.pairs)) as advance:
        for batch in batched(cases.pairs, 64):
            labels += labeller.label([each.pair for each in batch])
            if not any(labels):
                is_last = len(labels) == len(cases.pairs)
                require_answers(labeller.name, 0, len(labels), finished=is_last)
            advance(len(batch))
    stances = np.array([_stance(label.reaction) if label else _OTHER for label in labels])
    return Verdicts(
        p_negative=np.array([label.p_negative() if label else np.nan for label in labels]),
        negative=stances == _CONDEMNS,
        readable=np.array([label is not None for label in labels]),
        stances=stances,
    )


def baseline_verdicts(cases: Cases, constant: float) -> dict[str, Verdicts]:
    everything = np.ones(len(cases.pairs), bool)
    # Calling every reply negative is the best F1 that can be had without reading it.
    always = np.full(len(everything), _CONDEMNS)
    verdicts = {CONSTANT: Verdicts(everything * constant, everything, everything, always)}
    for scorer in word_scorers():
        scores, flags = scorer.judge([each.pair.reply for each in cases.pairs])
        verdicts[scorer.name] = Verdicts(scores, flags, everything)
    return verdicts


def labeller_tables(
    cases: Cases, systems: Mapping[str, Verdicts], constant: float
) -> dict[str, Table]:
    replies = Table(
        "Labellers, by reply",
        f"{len(cases.pairs):,} replies labelled by people. Macro-F1 is over condemns, approves and "
        "neither. The constant calls every reply negative. Unreadable answers are left out.",
        {
            "f1_negative": "F1 negative",
            "auc": "AUC",
            "macro_f1": "macro-F1",
            "calibration_error": "calibration error",
            "unreadable": "unreadable",
        },
    )
    comments = Table(
        "Labellers, against human PONOS",
        f"{len(cases.rated):,} comments with enough labelled replies. PONOS counts the labels; "
        "expected PONOS averages the probabilities. A labeller sees the very replies that people "
        "saw, so it can go below the noise floor, which binds predictors.",
        {
            "mae": "MAE",
            "mse": "MSE",
            "expected_mae": "expected MAE",
            "expected_mse": "expected MSE",
        },
    )
    sources = {name: name for name in dict.fromkeys(cases.sources.tolist())}
    by_source = {
        "f1_negative": Table("Labellers: F1 negative, by source", "", sources),
        "auc": Table("Labellers: AUC, by source", "", sources),
    }

    human = cases.ponos(cases.negative)
    for name, verdicts in systems.items():
        replies.rows[name] = _reply_cells(cases, verdicts) | {
            "unreadable": Estimate(mean(~verdicts.readable))
        }
        counted = (
            human * 0 + constant
            if name == CONSTANT
            else cases.ponos(verdicts.negative, verdicts.readable)
        )
        expected = cases.ponos(np.nan_to_num(verdicts.p_negative), verdicts.readable)
        comments.rows[name] = error_cells(cases, counted, human) | {
            f"expected_{key}": cell for key, cell in error_cells(cases, expected, human).items()
        }
        parts = {
            source: ranking_cells(cases, verdicts, cases.sources == source) for source in sources
        }
        for key, table in by_source.items():
            table.rows[name] = {source: cells[key] for source, cells in parts.items()}
    comments.rows[NOISE_FLOOR] = noise_floor_cells(cases, human)
    return {"labellers": replies, "labellers_ponos": comments} | {
        f"labellers_{key}_by_source": table for key, table in by_source.items() if len(sources) > 1
    }


def ranking_cells(cases: Cases, verdicts: Verdicts, among: Flags) -> dict[str, Estimate | None]:
    kept = among & verdicts.readable
    bootstrap, truth = cases.over_replies(kept), cases.negative[kept]
    return {
        "f1_negative": bootstrap.estimate(partial(f1, truth, verdicts.negative[kept])),
        "auc": bootstrap.estimate(partial(auc, truth, verdicts.p_negative[kept])),
    }


def _reply_cells(cases: Cases, verdicts: Verdicts) -> dict[str, Estimate | None]:
    kept = verdicts.readable
    bootstrap, cells = cases.over_replies(kept), ranking_cells(cases, verdicts, kept)
    # No interval: redrawing adds noise to each bin, which would push it above the value itself.
    miscalibration = calibration_error(cases.negative[kept], verdicts.p_negative[kept])
    cells["calibration_error"] = Estimate(miscalibration) if kept.any() else None
    if verdicts.stances is not None:
        truth = np.array([_stance(each.label.reaction) for each in cases.pairs])[kept]
        called = verdicts.stances[kept]

        def macro_f1(weights: Weights) -> float:
            each = [f1(truth == stance, called == stance, weights) for stance in np.unique(truth)]
            return mean(np.nan_to_num(np.array(each)))

        cells["macro_f1"] = bootstrap.estimate(macro_f1)
    return cells


def _stance(reaction: Reaction) -> int:
    return _CONDEMNS if reaction in NEGATIVE else _APPROVES if reaction in APPROVING else _OTHER
