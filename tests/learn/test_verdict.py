import numpy as np
import pytest

from ponos.corpus.labelling import PEOPLE, label_corpus
from ponos.corpus.splits import bucket
from ponos.corpus.store import Corpus
from ponos.learn.evidence import Evidence, split_for
from ponos.learn.verdict import judge
from ponos.predictors.spread_fit import Reception
from ponos.records import Comment, Label, Reaction
from ponos.train.data import Observed


def evidence(threads):
    """Every other thread has one comment, and all six of its replies condemn it."""
    truth = np.arange(threads) % 2.0
    reception = Reception(truth, 6 * truth, np.full(threads, 6.0))
    seen = Observed([Comment("So.")] * threads, list(map(str, range(threads))), reception)
    return Evidence(seen, seen, "model:1", 0, 0), truth


def test_a_gain_from_one_thread_could_be_chance():
    found, truth = evidence(20)
    starter = np.full(20, 0.5)
    fitted = np.append(truth[:1], 0.51 - 0.02 * truth[1:])
    verdict = judge(found, {"starter": starter, "fitted": fitted})
    assert (verdict.outcome, verdict.served) == ("unclear", "fitted")
    assert "not clearly better than a constant" in verdict.sentences()[1]


@pytest.mark.parametrize(("threads", "outcome"), [(9, "too_few"), (10, "unclear"), (20, "better")])
def test_even_a_perfect_fit_needs_threads_enough(threads, outcome):
    found, truth = evidence(threads)
    verdict = judge(found, {"starter": np.full(threads, 0.5), "fitted": truth})
    assert verdict.outcome == outcome
    assert verdict.held_out["model"] == (0.25 if outcome == "too_few" else 0)


def test_peoples_labels_take_the_place_of_a_models(labelled_corpus):
    class People:
        name = PEOPLE

        def label(self, pairs):
            calm = Label.certain(Reaction.NEUTRAL)
            return [calm if "pineapple" in pair.comment.text else None for pair in pairs]

    with Corpus(labelled_corpus, "write") as corpus:
        label_corpus(corpus, People())
        found = Evidence.of(corpus, "knowing:1")
    assert found.held_out.reception.negatives.sum() == 0
    assert found.by_people == found.held_out.reception.counts.sum() / 2 > 0


@pytest.mark.parametrize(
    ("kept", "split"), [(range(100), "80:20"), (range(75), "60:40"), (range(75, 100), "95:5")]
)
def test_a_fifth_is_held_out_even_of_an_export_that_was_split_by_the_same_hash(kept, split):
    assert split_for([name for name in map(str, range(2000)) if bucket(name) in kept]) == split
