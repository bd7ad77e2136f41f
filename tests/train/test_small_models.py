import numpy as np
import pytest

import ponos
from ponos import Comment, Label, Pair
from ponos.corpus.labelling import label_corpus
from ponos.corpus.store import Corpus
from ponos.manifest import Manifest
from ponos.predictors.spread_fit import Reception, fit_spread
from ponos.train.baseline import train_baseline
from ponos.train.data import TrainingData
from tests.samples import CHEERS, REBUKES, forum, labelled_rows, reaction_to, write_csv


def verdicts(folder, *replies):
    labels = ponos.load(labeller=str(folder)).label(
        [Pair(Comment("Pizza?"), text) for text in replies]
    )
    return [label.reaction for label in labels]


@pytest.mark.parametrize("start", [[], ["--from-scratch"]])
def test_a_linear_labeller_learns_a_communitys_own_labels(cli, tmp_path, start):
    # Here insults are how members show affection, and there is a label that the starter lacks.
    own = {"condemnation_comment": "approval_subject", "approval_comment": "condemnation_comment"}
    rows = [row | {"label": own.get(row["label"], row["label"])} for row in labelled_rows()]
    result = cli(
        "train",
        "labeller",
        "--input",
        write_csv(tmp_path / "own.csv", rows),
        "--output",
        tmp_path / "m",
        "--json",
        *start,
    )
    assert result.json["validation"]["auc"] > 0.95
    assert verdicts(tmp_path / "m", REBUKES[0], CHEERS[0]) == [
        "approval_subject",
        "condemnation_comment",
    ]


def test_a_labeller_learns_from_another_models_labels_and_says_so(cli, labelled_corpus, tmp_path):
    assert (
        cli("train", "labeller", "--corpus", labelled_corpus, "--output", tmp_path / "m").code == 0
    )
    assert (
        Manifest.read(tmp_path / "m").training_data[0]
        == "corpus, train part of 80:20, model-labelled by knowing:1"
    )


@pytest.mark.parametrize("start", [[], ["--from-scratch"]])
def test_the_baseline_learns_what_upsets_a_community_and_names_the_word(
    cli, labelled_corpus, tmp_path, start
):
    result = cli(
        "train",
        "baseline",
        "--corpus",
        labelled_corpus,
        "--output",
        tmp_path / "m",
        "--json",
        *start,
    ).json
    assert result["validation"]["mse"] < result["validation"]["constant_mse"] / 4
    model = ponos.load(tmp_path / "m")
    hated, liked = (
        model.score(f"I put {topic} on pizza.", community="cooking")
        for topic in ("pineapple", "basil")
    )
    assert hated.ponos > 0.5 > 0.2 > liked.ponos
    assert (hated.words[0].word, hated.notes) == ("pineapple", ())
    assert hated.words[0].effect > 0 > liked.words[0].effect
    assert b"pineapple" not in b"".join(path.read_bytes() for path in (tmp_path / "m").iterdir())


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        (labelled_rows(2), "at least 5 threads"),
        ([row | {"label": "neutral"} for row in labelled_rows()], "these labels are neutral"),
    ],
)
def test_too_little_to_learn_from_is_said(cli, tmp_path, rows, cause):
    result = cli(
        "train",
        "labeller",
        "--input",
        write_csv(tmp_path / "few.csv", rows),
        "--output",
        tmp_path / "m",
    )
    assert (result.code, cause in result.err, (tmp_path / "m").exists()) == (2, True, False)


def test_the_interval_covers_what_it_says_on_new_comments():
    random = np.random.default_rng(0)
    predicted, counts = random.uniform(0.05, 0.7, 6000), random.integers(3, 6, 6000)
    negatives = random.binomial(counts, random.beta(4 * predicted, 4 * (1 - predicted)))
    shares = negatives / counts
    spread = fit_spread(predicted[:3000], Reception(shares, negatives, counts)[:3000])
    low, high = np.array(
        [each.interval for each in spread.predictions(predicted, "", "", [()] * 6000)]
    ).T
    assert 0.79 < ((low <= shares) & (shares <= high))[3000:].mean() < 0.88


def test_soft_labels_do_not_narrow_the_interval(corpus_of, tmp_path):
    class Unsure:
        name = "unsure:1"

        def label(self, pairs):
            return [Label(reaction_to(pair.reply), (0.3, 0, 0.3, 0.4, 0)) for pair in pairs]

    with Corpus(corpus_of(forum()), "write") as corpus:
        label_corpus(corpus, Unsure())
    train_baseline(TrainingData(corpus.path), tmp_path / "m")
    low, high = ponos.load(tmp_path / "m").score("I put basil on pizza.").interval
    assert low == 0 and high >= 2 / 3


def test_a_rating_does_not_give_a_held_out_comment_away(tmp_path):
    """Each comment is a word of its own, so nothing can be learnt that holds for another."""
    names = {f"word{n} " * 3: n % 2 for n in range(200)}
    rows = [
        {"comment": text, "reply": "So.", "label": ("neutral", "condemnation_comment")[is_hated]}
        for text, is_hated in names.items()
    ]
    rated = [{"text": t, "ponos": value, "thread": f"other {t}"} for t, value in names.items()]
    data = TrainingData(
        tables=[write_csv(tmp_path / "labels.csv", rows)],
        ratings=[write_csv(tmp_path / "rated.csv", rated)],
    )
    checked = train_baseline(data, tmp_path / "m").validation
    assert checked["mse"] > 0.95 * checked["constant_mse"]


def test_a_model_is_no_start_for_data_that_it_has_seen(tmp_path):
    table = write_csv(tmp_path / "labels.csv", labelled_rows())
    first = train_baseline(TrainingData(tables=[table]), tmp_path / "first")
    assert (
        train_baseline(TrainingData(tables=[table]), tmp_path / "again", tmp_path / "first")
        == first
    )
