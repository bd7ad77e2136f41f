from pathlib import Path

import pytest

from ponos import InputError
from ponos.server.settings import load_settings


def test_flags_override_the_environment_which_overrides_the_file(tmp_path, monkeypatch):
    (path := tmp_path / "ponos.toml").write_text(
        'port = 1\nhost = "::1"\n[limits]\nbatch = 7\nqueue = 9\n'
        '[models.Chess]\nfolder = "m"\nlabeller = "linear"\ntoxicity = "ponos"'
    )
    monkeypatch.setenv("PONOS_PORT", "2")
    monkeypatch.setenv("PONOS_LIMITS__BATCH", "8")
    monkeypatch.setenv("PONOS_MODELS__Chess__SEED", "4")
    settings = load_settings(path, {"port": 3})
    assert (settings.models.keys(), settings.models["chess"].seed) == ({"chess", "default"}, 4)
    assert (settings.port, settings.host) == (3, "::1")
    assert (settings.limits.batch, settings.limits.queue) == (8, 9)
    chess = settings.models["chess"]
    assert (chess.folder, chess.labeller, chess.toxicity) == (tmp_path / "m", "linear", "ponos")


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("prot = 1", "prot: Extra"),
        ("port =", "not TOML"),
        ('[keys.bot]\nkey = "tiny-secret"', "keys.bot.key.*16 or more"),
        ('[keys.bot]\nkey = "tiny-secret-but-longer"\ncommunities = []', "communities"),
        ('[models.a]\n[models.b]\ncommunities = ["r/A"]', "a and b both serve 'a'"),
    ],
)
def test_a_wrong_setting_is_named_and_no_key_is_quoted(tmp_path, text, cause):
    (path := tmp_path / "ponos.toml").write_text(text)
    with pytest.raises(InputError, match=cause) as raised:
        load_settings(path)
    assert "tiny-secret" not in str(raised.value)


def test_the_example_settings_load():
    settings = load_settings(Path(__file__).parents[2] / "serving/ponos.toml")
    assert settings.models["history"].communities == ["askhistorians", "history"]
