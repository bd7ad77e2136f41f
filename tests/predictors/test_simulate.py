import numpy as np
import pytest

import ponos
from ponos import Comment, Label, Pair, PonosError, Reaction
from ponos.evaluate.benchmark import evaluate
from ponos.evaluate.systems import Systems
from ponos.llm.backend import Sampling
from ponos.llm.prompts import Limits, SimulatorFormat, Template
from ponos.metric import wilson_interval
from ponos.predictors.caveats import Caveats
from ponos.predictors.simulate import UNCALIBRATED, SimulatePredictor
from ponos.predictors.simulate_scale import SampleScale
from ponos.predictors.simulator import Prompter
from ponos.predictors.spread_fit import Reception
from ponos.records import LabelledPair
from ponos.train.calibration import fit_scale
from tests.samples import CHEERS, REBUKES, KnowingLabeller


class Scripted:
    """Injects what a real model writes only now and then: empty and unlabellable replies."""

    name = "scripted"

    def __init__(self, *draws):
        self.draws = draws

    def sample(self, prompts, sampling):
        return [self.draws[min(sampling.draw, len(self.draws) - 1)] for _ in prompts]


def simulate(backend, labeller=None, scale=None):
    layout = SimulatorFormat(Template("{comment}"), Limits(), reactions=False)
    return SimulatePredictor(
        backend,
        Prompter(layout, Caveats((), 99)),
        labeller or KnowingLabeller(),
        Sampling(count=3),
        scale,
    )


def predict(*parts, **named):
    return simulate(*parts, **named).predict([Comment("Hi")])[0]


def test_an_empty_reply_is_drawn_again():
    prediction = predict(Scripted([REBUKES[0], " ", CHEERS[0]], REBUKES[1:]))
    assert [reply.text for reply in prediction.replies] == [REBUKES[0], CHEERS[0], REBUKES[1]]
    assert (prediction.ponos, prediction.interval) == (2 / 3, wilson_interval(2 / 3, 3))


@pytest.mark.parametrize(
    "address",
    ["https://example.org/a1", "www.example.org", "me@example.org", "@someone", "/u/someone"],
)
def test_an_invented_address_is_removed_and_alone_is_no_reply(address):
    prediction = predict(Scripted([f"{address} {REBUKES[0]}", address, CHEERS[0]], REBUKES[1:]))
    assert [reply.text for reply in prediction.replies] == [REBUKES[0], CHEERS[0], REBUKES[1]]


def test_an_unreadable_label_is_left_out_and_said():
    prediction = predict(Scripted([REBUKES[0], "???", CHEERS[0]]))
    assert prediction.ponos == 0.5
    assert prediction.notes == ("only 2 of 3 replies could be counted", UNCALIBRATED)


def test_no_replies_is_an_error_and_never_zero():
    with pytest.raises(PonosError, match="wrote 0 replies"):
        predict(Scripted(["", "", ""]))


def test_probabilities_are_averaged_and_the_plain_count_is_kept():
    backend = Scripted(["You are wrong, you idiot.", "Thanks, I agree!", "Thank you so much."])
    prediction = predict(backend, ponos.load(labeller="linear").labeller)
    chances = [reply.label.p_negative() for reply in prediction.replies]
    assert prediction.ponos == pytest.approx(np.mean(chances))
    assert prediction.ponos != prediction.counted == 1 / 3


def test_a_scale_believes_many_replies_more_than_few():
    random = np.random.default_rng(0)
    rates = random.uniform(0.1, 0.7, 4000)
    negatives = random.binomial(4, rates)
    reception = Reception(negatives / 4, negatives, np.full(4000, 4))

    def drawn(count):  # A simulator that knows the order, and is too kind by half.
        return (random.random((4000, count)) < rates[:, None] / 2).astype(float)

    scale = fit_scale(drawn(5), reception, "x")
    few, many = (scale.ponos(drawn(n).mean(axis=1), np.full(4000, n)) for n in (5, 200))
    assert reception.mse(few) < reception.constant_mse < reception.mse(drawn(5).mean(axis=1))
    assert np.polyfit(rates, many, 1) == pytest.approx([1, 0], abs=0.2)


def test_a_scale_from_another_labeller_is_used_and_said():
    scale = SampleScale(labeller="x", level=0.4, centre=0, covariance=1, between=1, within=3)
    prediction = predict(Scripted([REBUKES[0], *CHEERS[:2]]), scale=scale)
    assert prediction.ponos == pytest.approx(0.4 + 1 / 2 * 1 / 3)
    assert prediction.notes == ("it was calibrated with another labeller, x",)


def test_the_benchmark_keeps_the_plain_count_beside_the_score():
    scale = SampleScale(labeller="x", level=1, centre=0, covariance=0, between=1, within=1)
    predictor = simulate(Scripted([REBUKES[0], *CHEERS[:2]]), scale=scale)
    rebuke = Label.certain(Reaction.CONDEMNATION_COMMENT)
    pairs = [LabelledPair(Pair(Comment("Hi"), text), rebuke, "t") for text in REBUKES]
    tables = evaluate(Systems(predictors={"simulate": predictor}), pairs, name="").tables
    rows = tables["predictors_human"].rows
    errors = [rows[name]["mae"].value for name in ("simulate", "simulate, counted")]
    assert errors == pytest.approx([0, 2 / 3])
