import signal

import pytest

from ponos.corpus.labelling import label_corpus
from ponos.corpus.store import Corpus
from tests.processes import run_python
from tests.samples import CHEERS, REBUKES, KnowingLabeller, comment, forum, post

KILLED_IN_THE_THIRD_BATCH = """
import os, signal, sys
from ponos.corpus import labelling
from ponos.corpus.store import Corpus
from tests.samples import KnowingLabeller

class Dying(KnowingLabeller):
    def label(self, pairs):
        if len(self.seen) == 100:
            os.kill(os.getpid(), signal.SIGKILL)
        return super().label(pairs)

labelling._COMMIT_EVERY_SECONDS = 0
labelling.label_corpus(Corpus(sys.argv[1], "write"), Dying(), batch_size=50)
"""


def test_a_killed_run_keeps_what_it_committed_and_resumes(corpus_of):
    path = corpus_of(forum())
    assert run_python(KILLED_IN_THE_THIRD_BATCH, path).returncode == -signal.SIGKILL
    with Corpus(path, "write") as corpus:
        run = label_corpus(corpus, KnowingLabeller())
        assert (run.already_labelled, run.labelled) == (100, 140)
        assert list(corpus.stream("SELECT count(*), count(DISTINCT reply) FROM labels")) == [
            (240, 240)
        ]


def test_an_unreadable_answer_is_counted_and_left_unlabelled(corpus_of):
    path = corpus_of([post(), comment("a"), comment("b", "???", "a"), comment("c", "Fine", "a")])
    labeller = KnowingLabeller()
    with Corpus(path, "write") as corpus:
        run = label_corpus(corpus, labeller, siblings=True)
        assert list(corpus.stream("SELECT reply FROM labels")) == [("c",)]
    assert (run.labelled, run.unreadable) == (1, 1)
    assert (labeller.seen[0].comment.title, labeller.seen[0].siblings) == ("Best soup?", ("Fine",))


@pytest.fixture
def measured(corpus_of, cli):
    hour = 1_600_000_100 + 3600
    path = corpus_of(
        [
            comment("a", "Twice said"),
            comment("a1", REBUKES[0], "a", score=9),
            comment("b", "Twice said", thread="p2"),
            comment("b1", CHEERS[0], "b", "p2", score=-4, created_utc=hour),
            comment("b2", CHEERS[1], "b", "p2", score=1, created_utc=hour),
            comment("c", "Twice said", thread="p3", subreddit="Baking"),
            comment("c1", CHEERS[0], "c", "p3", subreddit="Baking"),
        ]
    )
    with Corpus(path, "write") as corpus:
        label_corpus(corpus, KnowingLabeller())
    return lambda *flags: cli("measure", "--corpus", path, "--json", *flags)


def test_the_same_text_is_micro_averaged_within_a_community_and_the_worst_comes_first(measured):
    rows = measured().json["comments"]
    found = [(row["community"], row["copies"], row["replies"], row["ponos"]) for row in rows]
    assert found == [("cooking", 2, 3, pytest.approx(1 / 3)), ("baking", 1, 1, 0)]
    assert rows[0]["labeller"] == "knowing:1"


@pytest.mark.parametrize(
    ("flags", "expected"),
    [(["--weight", "score"], 0.9), (["--weight", "time", "--decay", 0.6931472], 0.5)],
)
def test_weighted_variants(measured, flags, expected):
    (row,) = measured("--community", "r/Cooking", *flags).json["comments"]
    assert row["ponos"] == pytest.approx(expected)


def test_a_weight_or_a_labeller_that_the_corpus_lacks_is_an_error(measured):
    assert "no reply has a karma" in measured("--weight", "karma").err
    assert "no labels by 'encoder'; it has knowing:1" in measured("--labeller", "encoder").err
