import pytest

from ponos import Comment, PonosError
from ponos.llm.backend import Sampling
from ponos.llm.prompts import Limits, SimulatorFormat, Template
from ponos.metric import wilson_interval
from ponos.predictors.caveats import Caveats
from ponos.predictors.simulate import SimulatePredictor
from ponos.predictors.simulator import Prompter
from tests.samples import CHEERS, REBUKES, KnowingLabeller


class Scripted:
    """Injects what a real model writes only now and then: empty and unlabellable replies."""

    name = "scripted"

    def __init__(self, *draws):
        self.draws = draws

    def sample(self, prompts, sampling):
        return [self.draws[min(sampling.draw, len(self.draws) - 1)] for _ in prompts]


def predict(backend):
    layout = SimulatorFormat(Template("{comment}"), Limits(), reactions=False)
    return SimulatePredictor(
        backend, Prompter(layout, Caveats((), 99)), KnowingLabeller(), Sampling(count=3)
    ).predict([Comment("Hi")])[0]


def test_an_empty_reply_is_drawn_again():
    prediction = predict(Scripted([REBUKES[0], " ", CHEERS[0]], REBUKES[1:]))
    assert [reply.text for reply in prediction.replies] == [REBUKES[0], CHEERS[0], REBUKES[1]]
    assert (prediction.ponos, prediction.interval) == (2 / 3, wilson_interval(2 / 3, 3))


def test_an_unreadable_label_is_left_out_and_said():
    prediction = predict(Scripted([REBUKES[0], "???", CHEERS[0]]))
    assert (prediction.ponos, prediction.notes) == (0.5, ("only 2 of 3 replies could be counted",))


def test_no_replies_is_an_error_and_never_zero():
    with pytest.raises(PonosError, match="wrote 0 replies"):
        predict(Scripted(["", "", ""]))
