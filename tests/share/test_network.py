import shutil

import numpy as np
import pytest
from safetensors.numpy import load

from ponos import InputError
from ponos.manifest import Manifest
from ponos.share.decisions import read_decisions
from ponos.share.features import Features
from ponos.share.general import General
from ponos.share.learning import fit
from ponos.share.removal import RemovalModel
from ponos.share.training import train_removal
from ponos.share.wire import decode_model, publication
from ponos.support.resources import STARTER
from tests.samples import write_csv
from tests.share.samples import decision_rows

# Neither has a word that the decisions teach.
UNMET = ["Such an idiotic moron.", "Such an inspiring hero."]


@pytest.fixture(scope="module")
def models(tmp_path_factory):
    folder = tmp_path_factory.mktemp("models")
    decisions = read_decisions(write_csv(folder / "t.csv", decision_rows("chess", 80)))
    train_removal(decisions, folder / "words", "t")
    train_removal(decisions, folder / "both", "t", network=STARTER / "network")
    return folder


def test_the_network_carries_a_lesson_to_words_that_were_never_met(models):
    words, both = (
        -np.diff(RemovalModel.load(models / each).probabilities(UNMET))[0]
        for each in ("words", "both")
    )
    assert both > abs(words) + 0.1


def test_what_is_published_owes_nothing_to_the_network(models):
    assert publication(models / "both") == publication(models / "words")
    assert decode_model(publication(models / "both")[2], "removal").keys() == {"weights", "bias"}


def test_a_model_takes_no_network_but_its_own(models, tmp_path):
    folder = shutil.copytree(models / "both", tmp_path / "m")
    assert RemovalModel.load(folder).encoder.network.folder == folder / "network"
    other = Manifest.read(folder / "network")
    other.settings["recipe"]["seed"] += 1
    other.rewrite(folder / "network")
    with pytest.raises(InputError, match="was fitted to network:"):
        RemovalModel.load(folder)


def test_weights_are_never_used_without_the_network_that_they_read(models):
    tensors = load((models / "both/removal-with-network.safetensors").read_bytes())
    with pytest.raises(InputError, match="need the features of the network"):
        RemovalModel.of_tensors(tensors).probabilities(UNMET)


def test_half_an_emoji_and_no_text_are_scored(models):
    chances = RemovalModel.load(models / "both").probabilities(["Hm \ud83d", ""])
    assert ((chances > 0) & (chances < 1)).all()


def test_chunks_learn_a_networks_features_as_one_fit_does():
    random, words = np.random.default_rng(0), Features.of(["a"] * 4000)
    read = random.normal(3, 1, (4000, 4)).astype(np.float32)
    removed = random.logistic(size=4000) < read[:, 0] - 3
    features = Features(words.matrix, words.keys, read).network_only()
    whole = fit([(features, removed)], 5)
    parts = fit([(features[rows], removed[rows]) for rows in np.split(np.arange(4000), 4)], 5)
    assert whole.reading[0] > 0.3 > 0.1 > np.abs(whole.reading[1:]).max()
    assert parts.reading == pytest.approx(whole.reading, abs=0.1)
    assert parts.margins(features).mean() == pytest.approx(0, abs=0.3)


def test_the_starters_head_fits_the_starters_network():
    general = General.starter()
    insult, praise = general.members[1].margins(Features.of(UNMET, general.encoder))
    assert insult > praise + 0.5
