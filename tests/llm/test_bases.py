from importlib import metadata

import pytest

import ponos
from ponos import InputError
from ponos.llm import bases
from ponos.support.resources import SMOLLM2_SIMULATOR
from tests.processes import run_python


def test_a_hub_id_and_a_folder_pass_through(tmp_path):
    assert bases.resolve("some-org/some-model") == "some-org/some-model"
    assert bases.resolve(str(tmp_path)) == str(tmp_path)


@pytest.mark.parametrize("base", ["./absent", "absent.gguf"])
def test_a_missing_path_is_not_taken_for_a_hub_id(base):
    with pytest.raises(InputError, match="no such model folder"):
        bases.resolve(base)


def test_a_broken_gguf_leaves_nothing_in_the_cache(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    (path := tmp_path / "broken.gguf").write_bytes(b"not a model")
    with pytest.raises(InputError, match="cannot load the base model"):
        bases.resolve(str(path))
    assert not list((tmp_path / "ponos").iterdir())


def test_a_short_name_with_no_copy_installed_is_the_hub_model(monkeypatch):
    def absent(name):
        raise metadata.PackageNotFoundError(name)

    monkeypatch.setattr(metadata, "distribution", absent)
    assert bases.resolve(bases.SMALL_LLM) == "HuggingFaceTB/SmolLM2-135M-Instruct"
    assert bases.resolve(bases.SMALL_ENCODER) == "sentence-transformers/all-MiniLM-L6-v2"


def test_the_base_of_an_adapter_is_printed(cli, tmp_path):
    assert cli("base", SMOLLM2_SIMULATOR).out == bases.resolve(bases.SMALL_LLM) + "\n"
    (tmp_path / "adapter_config.json").write_text("{}")
    assert "names no base model" in cli("base", tmp_path).err


@pytest.mark.parametrize("name", ["smollm2-135m", "HuggingFaceTB/SmolLM2-135M-Instruct"])
def test_the_starter_still_has_an_adapter_for_smollm2(name):
    assert ponos.load(base=name).simulator.settings.base == "smollm2-135m"


def test_torchs_threads_do_not_spin(monkeypatch):
    monkeypatch.delenv("OMP_WAIT_POLICY")
    monkeypatch.setenv("OMP_DISPLAY_ENV", "verbose")
    assert "GOMP_SPINCOUNT = '0'" in run_python("import ponos.llm.backend, torch").stderr
