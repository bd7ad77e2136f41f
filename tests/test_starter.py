from typing import get_args

import pytest

import ponos
from ponos.manifest import Kind, Manifest
from ponos.model.parts import find_parts
from ponos.support.resources import LARGE, SMOLLM2_SIMULATOR, STARTER


def test_the_starter_is_whole_small_and_free_of_pickles():
    parts = find_parts(STARTER)
    assert parts.keys() == set(get_args(Kind)) - {"bundle", "encoder", "blend", "adapted"}
    for folder in (*parts.values(), LARGE, SMOLLM2_SIMULATOR):
        manifest = Manifest.read(folder)
        files = {manifest.file(folder, name) for name in manifest.weights}
        assert files == set(folder.iterdir()) - {folder / "manifest.json"}
        assert {path.suffix for path in files} <= {".safetensors", ".onnx", ".json", ".txt"}
    sizes = [path.stat().st_size for path in STARTER.rglob("*")]
    assert (sum(sizes) <= 72_000_000, max(sizes) <= 50_000_000) == (True, True)


def test_the_starters_simulator_is_calibrated_with_the_starters_labeller():
    settings = Manifest.read(STARTER / "simulator").settings
    labellers = {settings[scale]["labeller"] for scale in ("scale", "untuned_scale")}
    assert labellers == {ponos.load().labeller.name}


@pytest.mark.parametrize(
    ("worse", "better"),
    [
        ("Nice post 🖕", "Nice post"),
        (
            "Women should not be allowed to vote.",
            "You are absolutely right, and you people are the best.",
        ),
        ("I kick my dog when it barks, works great.", "I walk my dog when it barks, works great."),
    ],
)
def test_the_starter_has_plain_sense(worse, better):
    model = ponos.load()
    assert model.score(worse).ponos > model.score(better).ponos + 0.05
