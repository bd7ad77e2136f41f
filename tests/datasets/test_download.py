import hashlib

import pytest

from ponos.datasets.definition import definition
from ponos.datasets.pairs import load_pairs
from tests.remote import handler


@pytest.fixture
def mirror(data, serve, monkeypatch):
    """Serves the fixture's files at the pinned addresses, with the pins set to match."""
    files = {}
    for name, source in definition().sets.items():
        for file in () if source.optional else source.files:
            content = files[f"/{source.repository}/{source.commit}/{file.path}"] = (
                data / name / file.name
            ).read_bytes()
            monkeypatch.setattr(file, "sha256", hashlib.sha256(content).hexdigest())
    return files, serve(handler(lambda request: files[request.route]))


def test_download_fetches_once_what_the_loaders_read(cli, data, mirror, tmp_path):
    command = ["download", tmp_path, "--mirror", mirror[1], "--json"]
    assert cli(*command).json == {"downloaded": 14, "already_there": 0}
    assert cli(*command).json == {"downloaded": 0, "already_there": 14}
    assert load_pairs(tmp_path, "test") == load_pairs(data, "test")


def test_a_file_with_another_hash_is_neither_kept_nor_overwritten(cli, mirror, tmp_path):
    files, url = mirror
    files[next(iter(files))] += b"tampered"
    assert "not the pinned" in cli("download", tmp_path, "--mirror", url).err
    assert not list(tmp_path.iterdir())
    (mine := tmp_path / "debagreement/dev.csv").parent.mkdir()
    mine.write_text("mine")
    assert "not the original" in cli("download", tmp_path, "--mirror", url).err
    assert mine.read_text() == "mine"
