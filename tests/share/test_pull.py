import pickle
import socket
import threading
from contextlib import ExitStack

import httpx
import numpy as np
import pytest
from filelock import FileLock
from safetensors.numpy import load, save

import ponos
from ponos.share.decisions import read_decisions
from ponos.share.direct import train_shared_direct
from ponos.share.removal import RemovalModel
from ponos.share.training import train_removal
from ponos.share.wire import publication
from ponos.train.data import TrainingData
from tests.processes import listening
from tests.remote import handler
from tests.samples import labelled_rows, write_csv
from tests.share.samples import decision_rows

PROBES = ["What a dimwit.", "What a genius."]
PEERS = {
    "chess": decision_rows("chess"),
    "draughts": decision_rows("draughts"),
    "baking": decision_rows("baking"),
    "flipper": decision_rows("chess", seed=1, flipped=True),
}


@pytest.fixture(scope="module")
def models(tmp_path_factory):
    folder = tmp_path_factory.mktemp("peers")
    for name, rows in PEERS.items():
        train_removal(read_decisions(write_csv(folder / "t.csv", rows)), folder / name, name)
    train_shared_direct(
        TrainingData(tables=[write_csv(folder / "d.csv", labelled_rows())]), folder / "direct"
    )
    return folder


@pytest.fixture(scope="module")
def urls(models):
    """A real server for each."""
    with ExitStack() as stack:
        both = "--share", models / "direct", "--toxicity", models / "chess"
        yield {
            name: stack.enter_context(
                listening("serve", "--share", models / name, *both * (name == "chess"))
            )[0]
            for name in PEERS
        }


@pytest.fixture
def pull(cli, tmp_path):
    def run(peers, *flags, rows=None):
        listed = write_csv(
            tmp_path / "peers.csv", [{"url": u, "followers": 99 - at} for at, u in enumerate(peers)]
        )
        own = write_csv(tmp_path / "own.csv", rows or decision_rows("chess", 40, seed=2))
        local = () if "--corpus" in flags else ("--input", own)
        return cli(
            "share", "pull", "--peers", listed, *local, "--output", tmp_path / "m", *flags, "--json"
        )

    return run


def dead_address():
    with socket.create_server(("127.0.0.1", 0)) as free:
        return f"http://127.0.0.1:{free.getsockname()[1]}"


def unlabelled():
    return [{"text": row["text"]} for row in decision_rows("chess", 40, seed=2)]


def test_the_most_similar_sound_peers_are_blended(urls, pull, tmp_path):
    peers = pull([dead_address(), *urls.values()], "--best", 2).json["peers"]
    dead, chess, draughts, baking, flipper = peers
    assert "no answer" in dead["dropped"] and "worse than chance" in flipper["dropped"]
    assert chess["similarity"] > draughts["similarity"] > baking["similarity"]
    assert [each["share"] is not None for each in peers] == [False, True, True, False, False]
    insult, praise = RemovalModel.load(tmp_path / "m").probabilities(PROBES)
    assert insult > 0.7 > 0.3 > praise


def test_the_starter_teaches_what_no_peer_has_seen(urls, pull, tmp_path):
    def gap(*flags):
        pull([urls["chess"]], *flags)
        abuse, thanks = RemovalModel.load(tmp_path / "m").probabilities(
            ["Fuck off, asshole", "Many thanks indeed"]
        )
        return abuse - thanks

    assert gap() > gap("--peers-only") + 0.1


def test_a_blend_keeps_its_own_network_unless_told_not_to_and_is_never_published(
    urls, pull, tmp_path
):
    def files(*flags):
        assert pull([urls["chess"]], *flags).code == 0
        return {each.name for each in (tmp_path / "m").iterdir()} - {"manifest.json"}

    assert files() == {"network", "removal-with-network.safetensors"}
    with pytest.raises(ponos.InputError, match="cannot be shared"):
        publication(tmp_path / "m")
    assert files("--no-network") == files("--peers-only") == {"removal.safetensors"}


def test_only_the_most_followed_are_asked(urls, pull):
    peers = pull(urls.values(), "--presample", 2).json["peers"]
    assert [each["similarity"] is None for each in peers] == [False, False, True, True]


def test_with_no_labels_a_flipper_is_caught_by_the_others_and_the_rest_vote(urls, pull, tmp_path):
    peers = pull(urls.values(), "--vote", rows=unlabelled()).json["peers"]
    assert [bool(each["dropped"]) for each in peers] == [False, False, False, True]
    model = RemovalModel.load(tmp_path / "m")
    assert (len(model.members), (model.probabilities(PROBES) > 0.5).tolist()) == (3, [True, False])


def test_a_new_community_borrows_ponos(urls, pull, labelled_corpus, tmp_path):
    for flags, rows in (
        ((), unlabelled()),
        ((), labelled_rows()),
        (("--corpus", labelled_corpus), None),
    ):
        peers = pull([urls["baking"], urls["chess"]], "--kind", "direct", *flags, rows=rows)
        assert "404" in peers.json["peers"][0]["dropped"]
        hated, liked = (
            ponos.load(tmp_path / "m").score(f"I put {e} on pizza.") for e in ("pineapple", "basil")
        )
        assert hated.ponos > 0.45 > 0.25 > liked.ponos


def test_a_removal_model_answers_perspectives_toxicity(urls, models):
    body = {"comment": {"text": PROBES[0]}, "requestedAttributes": {"TOXICITY": {}}}
    answer = httpx.post(f"{urls['chess']}/v1alpha1/comments:analyze", json=body).json()
    value = answer["attributeScores"]["TOXICITY"]["summaryScore"]["value"]
    assert value == RemovalModel.load(models / "chess").probabilities(PROBES[:1])[0]


def test_a_rerun_replaces_only_its_own_output_and_a_failed_one_keeps_it(
    urls, pull, models, tmp_path
):
    first, second = (pull([urls[name]]).json["name"] for name in ("chess", "baking"))
    assert first != second and pull([dead_address()]).code == 1
    with FileLock(tmp_path / ".m.lock"):
        assert "another process" in pull([urls["chess"]]).err
    assert RemovalModel.load(tmp_path / "m").name == second

    (tmp_path / "m").rename(tmp_path / ".m.previous")  # As if killed between the two renames.
    assert pull([dead_address()]).code == 1 and RemovalModel.load(tmp_path / "m").name == second
    assert "not from an earlier pull" in pull([urls["chess"]], "--output", models / "chess").err
    (tmp_path / "m/notes.txt").touch()
    assert "notes.txt would be lost" in pull([urls["chess"]]).err
    assert "1 that were kept" in pull([urls["chess"]], rows=[{"text": "a", "removed": "x"}]).err


def altered(body, **changes):
    tensors = load(body)
    return save(tensors | {name: change(tensors[name]) for name, change in changes.items()})


@pytest.mark.parametrize(
    ("route", "spoil", "reason"),
    [
        ("tfidf", lambda _: b"<html>", "malformed"),
        ("tfidf", lambda _: b'{"format":1,"buckets":[-1],"values":[1]}', "malformed"),
        ("tfidf", lambda _: b'{"format":1,"buckets":[1,2],"values":[1]}', "unequal"),
        ("model", lambda _: pickle.dumps({"weights": 1}), "not a safetensors"),
        ("model", lambda _: b"0" * 5_000_000, "over 4,000,000 bytes"),
        ("model", lambda _: (302, b"", {"Location": "/elsewhere"}), "redirect"),
        ("model", lambda b: altered(b, weights=lambda w: w[:, :9].copy()), "shapes"),
        ("model", lambda b: altered(b, weights=lambda w: w.astype(np.float32)), "float16"),
        ("model", lambda b: altered(b, bias=lambda w: w * np.nan), "not numbers"),
        ("model", lambda b: altered(b, weights=lambda w: w * 0), "same score"),
        ("model", lambda b: altered(b, bias=lambda w: w + 30), "all but certain"),
        ("model", lambda b: altered(b, format=lambda w: w + 1), "format 2"),
        ("model", lambda _: threading.Event().wait(3) or b"", "took over"),
    ],
)
def test_a_broken_peer_is_dropped_with_its_reason(serve, pull, models, route, spoil, reason):
    _, profile, model = publication(models / "chess")
    bodies, asked = {"/api/v1/tfidf": profile, "/api/v1/model": model}, []

    def broken(request):
        asked.append(request.route)
        return (spoil if request.route.endswith(route) else bytes)(bodies[request.route])

    peers = serve(handler(broken)), serve(handler(lambda request: bodies[request.route]))
    bad, good = pull(peers, "--timeout", 2).json["peers"]
    assert (reason in bad["dropped"], good["share"] > 0) == (True, True)
    assert "/elsewhere" not in asked


def test_a_stray_word_among_the_peers_is_never_asked(pull):
    assert "'Total' is not a server" in pull(["Total"]).err
