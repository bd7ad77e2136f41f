import shutil

import numpy as np
import pytest

import ponos
from ponos.manifest import Manifest
from ponos.predictors.blend import BlendSettings, Mix
from ponos.predictors.spread_fit import Reception
from ponos.runtime import Method
from ponos.support.resources import SMOLLM2_SIMULATOR, STARTER
from ponos.train.blend import fit_mixes
from ponos.train.data import TrainingData
from ponos.train.recipe import Recipe
from ponos.train.simulator import train_simulator
from tests.samples import labelled_rows, write_csv


def mixes_for(**noise):
    """Each method sees the true rate through that much noise of its own."""
    random = np.random.default_rng(0)
    rates, counts = random.uniform(0.1, 0.7, 4000), np.full(4000, 4)
    negatives = random.binomial(counts, rates)
    guesses = {Method(name): rates + random.normal(0, sd, 4000) for name, sd in noise.items()}
    return fit_mixes(guesses, Reception(rates, negatives, counts), list(map(str, range(4000))))


def test_methods_with_independent_errors_are_blended_and_beat_each_alone():
    (mix,), errors = mixes_for(direct=0.15, probe=0.15)
    assert list(mix.weights.values()) == pytest.approx([0.36, 0.36], abs=0.04)
    assert mix.mse < min(errors.values())


def test_a_language_model_joins_only_if_it_helps_and_then_has_a_fallback():
    useless, helpful = (mixes_for(direct=0.15, probe=0.15, reaction=sd)[0] for sd in (5, 0.12))
    assert [set(mix.weights) for mix in useless] == [{"direct", "probe"}]
    assert ["reaction" in mix.weights for mix in helpful] == [True, False]


def test_the_command_makes_a_bundle_that_learns_and_stands_alone(cli, tmp_path):
    table = write_csv(tmp_path / "labels.csv", labelled_rows(170))
    scores = cli("train", "blend", "--input", table, "--output", tmp_path / "m", "--json").json
    assert scores["validation"]["mse"] < scores["validation"]["constant_mse"] / 4
    model = ponos.load(tmp_path / "m")
    assert model.parts.keys() == {"direct", "probe", "blend", "network"}
    for method in ("auto", "direct", "probe"):
        hated, liked = (
            model.score(f"I put {topic} on pizza 3.", method=method).ponos
            for topic in ("pineapple", "basil")
        )
        assert hated > 0.45 > 0.2 > liked


@pytest.mark.parametrize(
    ("neighbours", "cause"), [(False, "does not name a reaction"), (True, "neighbours")]
)
def test_a_simulator_that_cannot_be_weighed_is_bundled_and_left_out_of_the_blend(
    cli, tiny_llama, tmp_path, neighbours, cause
):
    table = write_csv(tmp_path / "labels.csv", labelled_rows(170))
    untaught = Recipe(
        base=str(tiny_llama),
        objective="reaction",
        max_examples=2,
        validation_examples=0,
        neighbours=neighbours,
    )
    train_simulator(TrainingData(tables=[table]), untaught, adapter := tmp_path / "adapter")
    result = cli("train", "blend", "--input", table, "--model", adapter, "--output", tmp_path / "m")
    assert (result.code, "leaves out `reaction`" in result.err) == (0, True)
    assert cause in result.err
    model = ponos.load(tmp_path / "m")
    assert ("simulator" in model.parts, "reaction" in model.weights()) == (True, False)


def test_too_few_threads_for_a_blend_are_said(cli, tmp_path):
    table = write_csv(tmp_path / "labels.csv", labelled_rows(20))
    result = cli("train", "blend", "--input", table, "--output", tmp_path / "m")
    assert (result.code, "train baseline" in result.err) == (2, True)


def test_auto_takes_the_best_mix_that_can_run(tmp_path):
    shutil.copytree(STARTER, folder := tmp_path / "m")
    mixes = [
        Mix(weights={"direct": 0.5, "reaction": 0.5}, bias=0, mse=0.1),
        Mix(weights={"direct": 0.5, "probe": 0.25}, bias=0.1, mse=0.2),
    ]
    (folder / "blend").mkdir(exist_ok=True)
    Manifest(kind="blend", settings=BlendSettings(mixes=mixes).model_dump()).write(folder / "blend")
    assert ponos.load(folder, base="smollm2-135m").weights() == mixes[0].weights

    model = ponos.load(folder, base=str(tmp_path / "absent"))
    auto, direct, probe = (model.score("You lot.", method=m) for m in ("auto", "direct", "probe"))
    assert auto.ponos == pytest.approx(direct.ponos / 2 + probe.ponos / 4 + 0.1)
    effect = {each.word: each.effect for each in auto.words}["lot"]
    assert (auto.method, effect) == (
        "blend",
        pytest.approx(auto.ponos - model.score("You .").ponos),
    )


@pytest.mark.parametrize(("mse", "chosen"), [(0.001, "direct"), (9, "reaction")])
def test_with_no_blend_auto_goes_by_each_parts_validation(tmp_path, mse, chosen):
    for part in (STARTER / "direct", SMOLLM2_SIMULATOR):
        shutil.copytree(part, tmp_path / part.name)
    Manifest(kind="bundle").write(tmp_path)
    manifest = Manifest.read(tmp_path / "direct")
    manifest.validation["mse"] = mse
    manifest.write(tmp_path / "direct")
    assert ponos.load(tmp_path).weights() == {chosen: 1}
    assert ponos.load(tmp_path, cpu_only=True).weights() == {"direct": 1}
