"""How the gain of `ponos learn` grows with the threads, each size on the same held-out ones.

python eval/learning.py WORK --corpus NAME EXPORT... [--corpus NAME EXPORT...]

WORK keeps each corpus with its labels and encodings, so a rerun only fits.
"""

import argparse
import re
from pathlib import Path

import numpy as np

from ponos.cli.output import print_table
from ponos.corpus.labelling import label_corpus
from ponos.corpus.store import Corpus
from ponos.learn.contenders import Candidate
from ponos.learn.encodings import Encodings
from ponos.learn.evidence import Evidence
from ponos.learn.verdict import Trial, is_enough, usual_level
from ponos.model import Model
from ponos.predictors.adapted import Encoder
from ponos.sources.importer import import_paths
from ponos.train.adapted import adapt

SIZES = (10, 30, 100, 300)
SAMPLES = 3
# Whole threads go, in the order of a hash, until no more than this many replies are left.
THIN = """
    DELETE FROM comments WHERE thread IN (
        SELECT thread FROM comments GROUP BY thread
        QUALIFY sum(count(parent)) OVER (ORDER BY md5(thread)) > ?
    )
"""


def evidence_of(exports: list[Path], path: Path, most_replies: int) -> Evidence:
    with Corpus(path, "create") as corpus:
        if failures := import_paths(corpus, exports).failures:
            raise SystemExit("\n".join(failures))
        with corpus.transaction() as db:
            db.execute(THIN, [most_replies])
        return Evidence.of(corpus, label_corpus(corpus, Model().labeller).labeller)


def print_curve(name: str, evidence: Evidence, encodings: Encodings) -> None:
    train, held_out, trial = evidence.train, evidence.held_out, Trial(evidence.held_out)
    encoder = Encoder(Candidate.starter().network)
    known, unseen = (encodings.of(encoder, each.comments) for each in (train, held_out))
    threads, starter = sorted(set(train.threads)), trial.error(unseen.ponos)
    orders = [np.random.default_rng(seed).permutation(threads) for seed in range(SAMPLES)]
    rows = []
    for size in (*(each for each in SIZES if each < len(threads)), len(threads)):
        samples = [np.isin(train.threads, order[:size]) for order in orders]
        fits = [
            adapt(train[each], known[each]).correction.ponos(held_out.comments, unseen)
            for each in samples[: 1 if size == len(threads) else SAMPLES]
        ]
        errors = list(map(trial.error, fits))
        middle = int(np.argsort(errors)[len(errors) // 2])
        gain = trial.gain(fits[middle], unseen.ponos)
        interval = gain and gain.interval and [each / starter for each in gain.interval]
        rows.append(
            (
                f"{size:,}",
                f"{train.reception.counts[samples[middle]].sum():,.0f}",
                f"{errors[middle]:.4f}",
                f"{1 - errors[middle] / starter:.1%}",
                "[{:.1%}, {:.1%}]".format(*interval) if interval else "too few",
                f"{1 - max(errors) / starter:.1%}",
            )
        )
    note = (
        f"{held_out.reception.counts.sum():,.0f} replies in {len(set(held_out.threads)):,} "
        f"held-out threads, model-labelled by {evidence.labeller}. "
        f"MSE of the starter {starter:.4f}, and of "
        f"a constant {trial.error(usual_level(train)):.4f}. The middle one of {SAMPLES} samples."
    )
    header = ("threads", "replies", "MSE", "gain on the starter", "95% interval", "worst sample")
    print_table(header, rows, name, note)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("work", type=Path)
    parser.add_argument("--corpus", nargs="+", action="append", required=True)
    parser.add_argument("--most-replies", type=int, default=5000, help="Of each corpus.")
    given = parser.parse_args()
    for name, *exports in given.corpus:
        folder = given.work / re.sub(r"\W+", "-", name.lower())
        paths = list(map(Path, exports))
        evidence = evidence_of(paths, folder / "corpus.duckdb", given.most_replies)
        if not is_enough(evidence):
            raise SystemExit(f"{name} has too few threads; try a greater --most-replies")
        print_curve(name, evidence, Encodings(folder / "encodings"))


if __name__ == "__main__":
    main()
