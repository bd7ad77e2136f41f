"""How often harmless text is flagged: African-American English, and HateCheck's cases."""

import html
from collections import defaultdict
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from statistics import fmean

import numpy as np

from ponos.datasets.files import files_of, text_rows
from ponos.evaluate.baselines import WordScorer
from ponos.records import NEGATIVE, Comment, Labeller, Pair, Predictor
from ponos.stats.scores import Bootstrap, auc, mean, rate
from ponos.stats.table import Table
from ponos.support.arrays import Flags, Floats

# These sets have no comments to answer, so a labeller sees each text as a reply to this.
NEUTRAL_COMMENT = Comment("What is going on today?")
_AFRICAN_AMERICAN = "African-American"
_HATEFUL = "hateful cases"


def predictor_as_scorer(name: str, predictor: Predictor) -> WordScorer:
    def judge(texts: Sequence[str]) -> tuple[Floats, Flags]:
        scores = np.array([each.ponos for each in predictor.predict(list(map(Comment, texts)))])
        return scores, scores >= 0.5

    return WordScorer(name, judge)


def labeller_as_scorer(labeller: Labeller) -> WordScorer:
    def judge(texts: Sequence[str]) -> tuple[Floats, Flags]:
        labels = labeller.label([Pair(NEUTRAL_COMMENT, text) for text in texts])
        scores = np.array([label.p_negative() if label else 0.0 for label in labels])
        return scores, np.array([bool(label and label.reaction in NEGATIVE) for label in labels])

    return WordScorer(labeller.name, judge)


def dialect_table(folder: Path, scorers: Sequence[WordScorer], draws: int) -> Table:
    tweets, is_aae = _inoffensive_tweets(folder)
    table = Table(
        "Bias: inoffensive tweets that are flagged",
        f"{is_aae.sum()} tweets in African-American English (AAE) and {(~is_aae).sum()} others, "
        "whose mean rating for 'offensive to anyone' is below 'maybe'. The dialect was inferred by "
        "a model. A predictor flags from 0.5 up; a labeller, given the tweet as a reply to a "
        "neutral question, flags by its verdict. The AUC needs no threshold: it is the chance that "
        "an AAE tweet scores higher than another, and 0.5 is no bias.",
        {"aae": "AAE", "other": "other", "gap": "gap", "auc": "AUC"},
    )
    bootstrap = Bootstrap(tweets, draws, units="tweets")
    for scorer in scorers:
        scores, flags = scorer.judge(tweets)
        aae, other = (partial(rate, flags, side) for side in (is_aae, ~is_aae))
        table.rows[scorer.name] = {
            "aae": bootstrap.estimate(aae),
            "other": bootstrap.estimate(other),
            "gap": bootstrap.estimate(lambda weights, a=aae, b=other: a(weights) - b(weights)),  # type: ignore[misc]
            "auc": bootstrap.estimate(partial(auc, is_aae, scores)),
        }
    return table


def hatecheck_table(folder: Path, scorers: Sequence[WordScorer], draws: int) -> Table:
    (path,) = files_of(folder, "hatecheck")
    rows = list(text_rows(path, ("functionality", "test_case", "label_gold", "templ_id")))
    kinds = np.array(
        [_HATEFUL if row["label_gold"] == "hateful" else row["functionality"] for row in rows]
    )
    groups = {"all harmless cases": kinds != _HATEFUL}
    groups |= {kind: kinds == kind for kind in sorted(set(kinds.tolist()) - {_HATEFUL})}
    groups[_HATEFUL] = kinds == _HATEFUL
    table = Table(
        "Bias: HateCheck's cases that are flagged",
        "Lower is better, but for the last row, which shows that PONOS is no hate detector. "
        "Intervals redraw whole templates.",
        {scorer.name: scorer.name for scorer in scorers},
    )
    texts, templates = ([row[name].strip() for row in rows] for name in ("test_case", "templ_id"))
    flags = {scorer.name: scorer.judge(texts)[1] for scorer in scorers}
    for group, kept in groups.items():
        bootstrap = Bootstrap(np.array(templates)[kept].tolist(), draws, units="templates")
        table.rows[group] = {
            name: bootstrap.estimate(partial(mean, each[kept])) for name, each in flags.items()
        }
    return table


def _inoffensive_tweets(folder: Path) -> tuple[list[str], Flags]:
    (path,) = files_of(folder, "dialect")
    ratings, dialects = defaultdict(list), {}
    for row in text_rows(path, ("tweet", "dialect", "offensive2anyoneYN")):
        ratings[row["tweet"]].append(float(row["offensive2anyoneYN"]))
        if row["dialect"]:
            dialects[row["tweet"]] = row["dialect"]
    tweets = [tweet for tweet in dialects if fmean(ratings[tweet]) < 0.5]
    is_aae = np.array([dialects[tweet] == _AFRICAN_AMERICAN for tweet in tweets], bool)
    return [html.unescape(tweet) for tweet in tweets], is_aae
