import shutil

from ponos.manifest import Manifest, Tally
from ponos.support.resources import STARTER

KEY = "communities-key-0123456789"


def offered(api):
    return {each.pop("name"): each for each in api.get("/v1/models").json()["communities"]}


def test_the_starters_communities_are_never_offered(client, tmp_path):
    shutil.copytree(STARTER / "direct", tmp_path / "copy")
    manifest = Manifest.read(tmp_path / "copy")
    manifest.tallies = {"science": Tally(replies=500, negatives=100)}
    manifest.write(tmp_path / "copy")
    assert offered(client()) == offered(client(models={"default": {"folder": tmp_path / "copy"}}))
    assert offered(client()) == {}


def test_those_in_the_settings_are_offered_with_no_usual_level_and_a_key_sees_its_own(client):
    keys = {"all": {"key": KEY}, "go": {"key": KEY[::-1], "communities": ["Go"]}}
    api = client(models={"chess": {}}, about={"r/Bridge": "card players"}, keys=keys)
    api.headers["Authorization"] = f"Bearer {KEY}"
    assert offered(api) == {
        "bridge": {"model": "default", "usual": None},
        "chess": {"model": "chess", "usual": None},
        "go": {"model": "default", "usual": None},
    }
    api.headers["Authorization"] = f"Bearer {KEY[::-1]}"
    assert list(offered(api)) == ["go"]


def test_a_models_own_community_has_the_level_of_the_replies_that_it_learnt_from(client, own_model):
    manifest = Manifest.read(own_model)
    assert len(manifest.communities) > 1  # It started from the starter, and has its names too.
    # Each thread has six replies, and two of them rebuke.
    ((name, card),) = offered(client(models={"default": {"folder": own_model}})).items()
    assert (name, card["usual"]["ponos"], card["usual"]["replies"] % 6) == ("cooking", 1 / 3, 0)
    assert 100 <= card["usual"]["replies"] < 240
    assert list(offered(client(models={"chess": {"folder": own_model}}))) == ["chess"]

    for tallies in ({"cooking": Tally(replies=99, negatives=33)}, {}):  # Too few; an older model.
        manifest.tallies = tallies
        manifest.write(own_model)
        assert offered(client(models={"default": {"folder": own_model}})) == {
            "cooking": {"model": "default", "usual": None}
        }
