import pytest

import ponos
from ponos.predictors.caveats import CONTEXT_CUT, FOREIGN
from ponos.train.baseline import train_baseline
from ponos.train.data import TrainingData
from tests.samples import labelled_rows, write_csv

GERMAN = "Ich lege immer frische Ananas auf meine Pizza."


@pytest.mark.parametrize(
    ("text", "is_foreign"),
    [
        (GERMAN, True),
        ("Nadie quiere pagar impuestos por culpa del gobierno.", True),
        ("Никто не хочет платить налоги из-за правительства.", True),
        ("没有人愿意因为政府的错误而多交税，这实在是太不公平了。", True),
        ("死ね、このバカ野郎", True),
        ("Nobody wants to pay more tax because of this government.", False),
        ("he be trippin fr, ain't nobody finna pay dat", False),
        ("Schadenfreude", False),
    ],
)
def test_another_language_is_said(text, is_foreign):
    assert (FOREIGN in ponos.load().score(text).notes) == is_foreign


def test_the_known_language_is_that_of_the_training_data(tmp_path):
    rows = [row | {"comment": f"{GERMAN} {row['comment_id']}"} for row in labelled_rows()]
    train_baseline(TrainingData(tables=[write_csv(tmp_path / "de.csv", rows)]), tmp_path / "m")
    model = ponos.load(tmp_path / "m")
    assert model.score(GERMAN).notes == ()
    assert model.score("I always put fresh pineapple on mine.").notes == (FOREIGN,)


@pytest.mark.parametrize(
    ("context", "is_cut"),
    [({"parent": "word " * 50}, True), ({"title": "A", "post": "B"}, True), ({"post": "B"}, False)],
)
def test_context_that_was_not_read_is_said(context, is_cut):
    assert (CONTEXT_CUT in ponos.load().score("Hi", method="direct", **context).notes) == is_cut
