import json
import shutil
from pathlib import Path

import pytest

from tests.compatibility.stored import readings

# v2 adds the network, `learn` and calibrated simulators. In v3 a network holds n-grams too.
VERSIONS = ["v1", "v2", "v3"]


def leaves(node, path=""):
    if not isinstance(node, dict | list):
        return {path: node}
    inner = node.items() if isinstance(node, dict) else enumerate(node)
    return {
        key: leaf for name, each in inner for key, leaf in leaves(each, f"{path}/{name}").items()
    }


@pytest.mark.parametrize("version", VERSIONS)
def test_what_users_stored_opens_and_gives_what_it_gave(version, tmp_path):
    stored = Path(__file__).with_name(version)
    shutil.unpack_archive(stored.with_suffix(".tar.xz"), tmp_path)
    expected, found = (
        leaves(json.loads(stored.with_suffix(".json").read_bytes())),
        leaves(readings(tmp_path)),
    )
    # int8 arithmetic differs a little between processors.
    assert {key: found.get(key) for key in expected} == pytest.approx(expected, abs=0.01)
