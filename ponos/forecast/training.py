"""Trains a forecaster."""

import logging
import shutil
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
from safetensors.numpy import save
from scipy.special import expit

from ponos.corpus.splits import parse_split
from ponos.errors import InputError
from ponos.forecast import cases as tasks
from ponos.forecast import signals
from ponos.forecast.cases import Case
from ponos.forecast.features import GROUPS, LENGTH, Featuriser, length_of, usable
from ponos.forecast.forecaster import WEIGHTS_FILE, ForecasterSettings
from ponos.forecast.history import History
from ponos.forecast.impressions import Impressions
from ponos.forecast.linear import Linear, held_out_scores
from ponos.forecast.reader import Blocks, Reader
from ponos.forecast.threads import Thread, known_columns
from ponos.labellers.linear import LinearLabeller
from ponos.manifest import Kind, Manifest, Provenance
from ponos.model.parts import find_parts
from ponos.predictors.adapted import Encoder
from ponos.predictors.direct import DirectPredictor
from ponos.stats.calibration import base_log_odds, platt_line
from ponos.stats.scores import auc, calibration_error
from ponos.support.files import atomic_folder, check_vacant
from ponos.support.resources import STARTER
from ponos.text.lexicon import Lexicon, profanity

_log = logging.getLogger(__name__)

_FOLDS = 5


class Scorers:
    """The parts that read a thread's messages: a model's, or the starter's."""

    def __init__(self, model: Path | None = None, network: bool = True) -> None:
        kinds: list[Kind] = ["direct", "linear", "network"] if network else ["direct", "linear"]
        parts = find_parts(STARTER) | (own := find_parts(model) if model else {})
        if model and not own.keys() & kinds:
            raise InputError(f"{model} has none of the parts {', '.join(kinds)}")
        self.folders = {kind: parts[kind] for kind in kinds}
        self.direct, self.linear = DirectPredictor(parts["direct"]), LinearLabeller(parts["linear"])
        self.impressions = Impressions(Encoder(parts["network"])) if network else None

    def unseen_in(self, corpus: Path) -> range:
        """The buckets whose replies they have not learnt: from the others they know the future."""
        for manifest in map(Manifest.read, self.folders.values()):
            sets = {credit.partition(",")[0] for credit in manifest.training_data}
            if manifest.corpus_split and corpus.stem in sets:
                _log.warning(
                    "%s has learnt from %s: using only its held-out part", manifest.name, corpus
                )
                return range(parse_split(manifest.corpus_split)["train"].stop, 100)
        return range(100)

    def reception(self, threads: Sequence[Thread]) -> signals.Signals:
        return signals.reception(threads, self.direct, self.linear)


def usable_groups(threads: Sequence[Thread], scorers: Scorers) -> list[str]:
    offered = [each for each in GROUPS if each != "network" or scorers.impressions]
    groups, notices = usable(offered, known_columns(threads))
    for notice in notices:
        _log.warning(notice)
    return groups


def fit_reader(threads: Sequence[Thread], lexicon: Lexicon | None) -> Reader:
    texts = [each.text for thread in threads for each in thread.messages]
    return Reader.fit(texts, lexicon or profanity())


def train_forecaster(
    threads: Sequence[Thread],
    output: Path,
    provenance: Provenance,
    *,
    lead_hours: float = 0,
    least_hostile: int = 3,
    lexicon: Lexicon | None = None,
    scorers: Scorers | None = None,
) -> Manifest:
    """Write a bundle that holds its own copy of `scorers`, so that it outlasts them."""
    check_vacant(output)
    if lead_hours and "created" not in known_columns(threads):
        raise InputError("a lead time needs the column `created`")
    cases = {
        "presence": tasks.live_presence(threads, lead_hours),
        "intensity": tasks.intensity(threads, least_hostile),
    }
    asked = {
        "presence": "hostility after a calm opening",
        "intensity": f"{least_hostile} or more hostile comments",
    }
    unsupported = {
        task: f"the training data cannot teach {asked[task]}: {why}"
        for task, own in cases.items()
        if (why := tasks.shortfall(own))
    }
    if unsupported.keys() == cases.keys():
        raise InputError("; and ".join(unsupported.values()))
    for task, why in unsupported.items():
        _log.warning("%s will be null: %s", task, why)

    scorers = scorers or Scorers()
    groups, reader = usable_groups(threads, scorers), fit_reader(threads, lexicon)
    classifier, hostility = signals.fit_classifier(threads, reader)
    featuriser = Featuriser(reader, History(threads), hostility, scorers.reception(threads), groups)
    tensors = {"reader": reader.tensors(), "classifier": classifier.tensors()}
    validation: dict[str, float] = {}
    for task in (each for each in cases if each not in unsupported):
        if task == "presence":
            own = cases[task] + tasks.aftermath(threads)
            choices = [replace(featuriser, impressions=scorers.impressions).blocks(own)]
        else:
            # The network adds nothing here, and with few hostile threads words can do harm.
            own = cases[task]
            choices = [blocks := featuriser.blocks(own), length_of(blocks)]
        fits = (_calibrated(each, own, len(cases[task])) for each in choices)
        model, scores = max(fits, key=lambda fit: fit[1]["auc"])
        if not any(each.weights.any() for each in model.terms.values()):
            _log.warning("On held-out threads %s is no better than chance: it is constant", task)
        elif LENGTH in model.terms:
            _log.info("On held-out threads nothing foretells %s better than length alone", task)
        tensors[task] = model.tensors()
        validation |= {f"{task}_{name}": round(value, 4) for name, value in scores.items()}

    settings = ForecasterSettings(
        groups=groups,
        lead_hours=lead_hours,
        least_hostile=least_hostile,
        unsupported=unsupported,
        scorers=[Manifest.read(each).name for each in scorers.folders.values()],
    )
    manifest = Manifest(
        kind="forecaster",
        settings=settings.model_dump(),
        validation=validation,
        **provenance.model_dump(),
    )
    manifest.communities = sorted({each.community for each in threads} - {""})
    flat = {
        f"{owner}:{name}": np.ascontiguousarray(each)
        for owner, own in tensors.items()
        for name, each in own.items()
    }
    with atomic_folder(output) as draft:
        for kind, folder in scorers.folders.items():
            shutil.copytree(folder, draft / kind)
        (draft / "forecaster").mkdir()
        (draft / "forecaster" / WEIGHTS_FILE).write_bytes(save(flat))
        manifest.write(draft / "forecaster")
        Manifest(kind="bundle").write(draft)
    return manifest


def _calibrated(blocks: Blocks, cases: list[Case], checked: int) -> tuple[Linear, dict[str, float]]:
    """Platt's scaling, on held-out scores of the first `checked` cases. The rest only teach."""
    truth = np.array([each.outcome for each in cases])
    threads = list({each.thread: None for each in cases})
    fold_of = tasks.folds(threads, _FOLDS)
    fold = np.array([fold_of[each.thread.group] for each in cases])
    strength = len(threads) / len(cases)  # Several looks at one thread are not several threads.
    unseen = held_out_scores(blocks, truth, fold, strength, wary=True)
    final = Linear.fit(blocks, truth, strength, wary=True)
    unseen, truth = unseen[:checked], truth[:checked]
    slope, shift = platt_line(unseen, truth)
    if slope <= 0:
        slope, shift = 0.0, base_log_odds(truth)
    scores = {
        "threads": len({each.thread for each in cases[:checked]}),
        "base_rate": float(truth.mean()),
        "auc": auc(truth, unseen),
        "calibration_error": calibration_error(truth, expit(slope * unseen + shift)),
    }
    return final.rescaled(slope, shift), scores
