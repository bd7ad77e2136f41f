from typing import get_args

from ponos.manifest import Kind, Manifest
from ponos.model.parts import find_parts
from ponos.support.resources import STARTER


def test_the_starter_is_whole_small_and_free_of_pickles():
    parts = find_parts(STARTER)
    assert parts.keys() == set(get_args(Kind)) - {"bundle"}
    for folder in parts.values():
        manifest = Manifest.read(folder)
        files = {manifest.file(folder, name) for name in manifest.weights}
        assert files == set(folder.iterdir()) - {folder / "manifest.json"}
        assert {path.suffix for path in files} <= {".safetensors", ".onnx", ".json", ".txt"}
    assert sum(path.stat().st_size for path in STARTER.rglob("*")) <= 45_000_000
