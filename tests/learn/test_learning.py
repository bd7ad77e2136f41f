"""`ponos learn` with the real starter, on a forum that rebukes pineapple and cheers basil."""

import json
import shutil
from dataclasses import replace

import numpy as np
import pytest
from fastapi.testclient import TestClient
from filelock import FileLock

import ponos
from ponos.cli.demo import COMMENTS
from ponos.corpus.assembly import examples
from ponos.corpus.store import Corpus
from ponos.labellers.linear import LinearLabeller
from ponos.learn import contenders, encodings, learning
from ponos.learn.folder import Folder
from ponos.manifest import Manifest
from ponos.model.communities import own_communities
from ponos.predictors.adapted import Encoder
from ponos.records import NEGATIVE
from ponos.server.api import create_app
from ponos.server.settings import load_settings
from tests.processes import run_online
from tests.samples import comment, forum, post, write_jsonl

THREADS = 90


@pytest.fixture(scope="module")
def first(tmp_path_factory):
    place = tmp_path_factory.mktemp("learnt")
    export = write_jsonl(place / "export.jsonl", forum(THREADS))
    return Folder(place / "model"), learning.learn([export], place / "model", labeller="linear")


@pytest.fixture
def learnt(first, tmp_path):
    return Folder(shutil.copytree(first[0].root, tmp_path / "model"))


def correction_in(folder):
    return Manifest.read(folder.model / "adapted").name


def count_calls(monkeypatch, owner, name):
    """Every item that this method is given from now on."""
    seen, real = [], getattr(owner, name)
    monkeypatch.setattr(owner, name, lambda self, items: seen.extend(items) or real(self, items))
    return seen


@pytest.fixture
def misled(monkeypatch):
    """A fault: each fit learns the opposite of its labels."""
    real = contenders.adapt

    def backwards(observed, encoded):
        seen = observed.reception
        flipped = replace(seen, expected=1 - seen.expected, negatives=seen.counts - seen.negatives)
        return real(replace(observed, reception=flipped), encoded)

    monkeypatch.setattr(contenders, "adapt", backwards)


def test_the_verdicts_figures_are_those_of_the_served_model_over_every_reply(first):
    folder, verdict = first
    with Corpus(folder.corpus) as corpus:
        train, held_out = (
            [
                (example.comment, reply.label.reaction in NEGATIVE)
                for example in examples(corpus, top=None, buckets=part, labeller=verdict.labeller)
                for reply in example.replies
            ]
            for part in (range(80), range(80, 100))
        )
    comments, truth = zip(*held_out, strict=True)
    guesses = {
        "model": [each.ponos for each in ponos.load(folder.root).score_many(comments)],
        "starter": [each.ponos for each in ponos.load().score_many(comments)],
        "constant": np.mean([condemns for _, condemns in train]),
    }
    errors = {name: np.mean((np.array(truth) - each) ** 2) for name, each in guesses.items()}
    assert verdict.held_out == pytest.approx(errors, abs=1e-5)
    assert (verdict.outcome, verdict.replies) == ("better", len(truth))
    assert errors["model"] < min(errors["starter"], errors["constant"])
    assert "model-labelled" in verdict.sentences()[-1]
    assert verdict.sentences()[0] in folder.report.read_text("utf-8")


def test_it_is_served_and_needs_no_community_to_be_named(first):
    settings = load_settings(flags={"models": {"default": {"folder": first[0].root}}})
    with TestClient(create_app(settings)) as api:
        pineapple, named, basil = (
            api.post("/v1/score", json={"text": f"I put {topic} on pizza.", **more}).json()
            for topic, more in (
                ("pineapple", {}),
                ("pineapple", {"community": "r/Cooking"}),
                ("basil", {}),
            )
        )
        [own] = api.get("/v1/models").json()["communities"]
    assert (own["name"], own["usual"]["replies"]) == ("cooking", 6 * first[1].train_threads)
    assert pineapple["method"] == "adapted"
    assert pineapple["ponos"] == named["ponos"] > basil["ponos"] + 0.2


def test_an_unknown_community_is_told_whose_score_it_gets(first):
    settings = load_settings(flags={"models": {"default": {"folder": first[0].root}}})
    with TestClient(create_app(settings)) as api:
        own, other, blank = (
            api.post("/v1/score", json={"text": text, "community": name}).json()
            for text, name in (("Basil.", "cooking"), ("Basil.", "climate"), (" ", "cooking"))
        )
        [card] = api.get("/v1/models").json()["models"]
    assert (own["ponos"], own["notes"], card["trained_on"]) == (other["ponos"], [], ["cooking"])
    assert "the score for its largest; `--method network`" in other["notes"][0]
    assert blank["error"]["message"] == "body.text: Text should not be empty or blank"


def test_a_filter_that_keeps_nothing_is_named_first(cli, tmp_path):
    export = write_jsonl(tmp_path / "e.jsonl", forum(2))
    for command, flag in (("import", "--corpus"), ("learn", "--output")):
        said = cli(command, export, flag, tmp_path / command, "--community", "vegan").err
        assert said.index("18 other community") < said.index("the corpus is empty")
        assert "parent" not in said


def test_the_model_alone_can_be_handed_on_and_the_text_is_private(first, tmp_path):
    folder = first[0]
    copy = shutil.copytree(folder.model, tmp_path / "copy")
    assert ponos.load(copy).score("Basil.").ponos == ponos.load(folder.root).score("Basil.").ponos
    assert not [p for p in copy.rglob("*.*") if b"I put pineapple" in p.read_bytes()]
    assert folder.private.stat().st_mode & 0o077 == 0


def test_stopped_at_each_stage_it_ends_the_same_and_does_nothing_twice(
    first, tmp_path, monkeypatch
):
    export, folder = write_jsonl(tmp_path / "e.jsonl", forum(THREADS)), Folder(tmp_path / "m")
    monkeypatch.setattr(encodings, "_COMMENTS_A_FILE", 64)
    labelled = count_calls(monkeypatch, LinearLabeller, "label")
    encoded = count_calls(monkeypatch, Encoder, "encode")
    stages = [
        (learning, "count_links", 0),
        (LinearLabeller, "label", 0),
        (Encoder, "encode", 1),
        (learning, "judge", 0),
        (shutil, "copytree", 1),
        (learning, "write_overview", 0),
    ]
    for owner, name, calls_allowed in stages:
        left, real = iter(range(calls_allowed)), getattr(owner, name)

        def stop(*args, left=left, real=real, **named):
            if next(left, None) is None:
                raise KeyboardInterrupt
            return real(*args, **named)

        with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
            patch.setattr(owner, name, stop)
            learning.learn([export], folder.root, labeller="linear")
    assert (len(labelled), len(encoded)) == (6 * THREADS, 2 * THREADS)

    folder.model.rename(folder.root / ".model.previous")  # Killed between a swap's two renames.
    next(folder.encodings.glob("*/*")).write_bytes(b"cut short")
    verdict = learning.learn([export], folder.root)
    assert (verdict.served, verdict.held_out) == ("earlier", first[1].held_out)
    assert correction_in(folder) == correction_in(first[0]) and folder.report.exists()


def test_a_newer_export_adds_and_a_worse_fit_replaces_nothing(
    cli, first, learnt, tmp_path, monkeypatch, misled
):
    encoded = count_calls(monkeypatch, Encoder, "encode")
    newer = write_jsonl(tmp_path / "newer.jsonl", forum(THREADS + 5)[-90:])
    result = cli("learn", newer, "--output", learnt.root, "--json").json
    for_the_fit = [each for each in encoded if each.title]  # The report's forecasts read no title.
    assert result["imported"]["posts"] == THREADS + 5 and len(for_the_fit) == 10
    assert result["labeller"] == first[1].labeller
    assert result["errors"]["fitted"] > result["errors"]["earlier"] == result["held_out"]["model"]
    assert "earlier model, which is kept" in result["verdict"]
    assert correction_in(learnt) == correction_in(first[0])


def test_after_an_erasure_nothing_that_learnt_from_it_stays_even_if_it_is_better(
    cli, learnt, misled
):
    with Corpus(learnt.corpus) as corpus:
        erased = next(examples(corpus, buckets=range(80)))
    assert cli("forget", "--corpus", learnt.corpus, "--thread", erased.thread).code == 0
    assert not learnt.report.exists() and not learnt.encodings.exists()
    result = cli("learn", "--output", learnt.root)
    assert "since been erased" in result.err and "No better than the starter" in result.out
    assert ponos.load(learnt.root).score("Basil.") == ponos.load().score("Basil.")


def test_with_too_few_threads_it_says_so_and_serves_the_starter(cli, tmp_path):
    quiet = [post("bare"), post("quiet"), comment("alone", thread="quiet")]
    export = write_jsonl(tmp_path / "e.jsonl", forum(8) + quiet)
    result = cli("learn", export, "--output", tmp_path / "m", "--json").json
    assert result["verdict"].startswith("Too few to tell") and result["gains"] == {}
    assert "No comment has a reply that counts in 2 threads" in result["verdict"]
    assert result["held_out"].keys() == {"model", "starter", "constant"}
    assert ponos.load(tmp_path / "m").score("Basil.") == ponos.load().score("Basil.")


def test_bad_input_names_its_cause_and_leaves_nothing(cli, tmp_path):
    flat = write_jsonl(tmp_path / "flat.jsonl", [comment("a"), comment("b")])
    for exports, cause in (([flat], "no comment answers another"), ([], "name an export")):
        result = cli("learn", *exports, "--output", tmp_path / "m")
        assert result.code == 2 and cause in result.err and not (tmp_path / "m").exists()
    assert "did not make it" in cli("learn", flat, "--output", tmp_path).err
    assert list(tmp_path.iterdir()) == [flat]


def test_a_second_run_at_once_is_refused(cli, learnt):
    with FileLock(learnt.root / ".learn.lock"):
        assert "another `ponos learn`" in cli("learn", "--output", learnt.root).err


@pytest.mark.hub
def test_the_network_itself_can_be_tuned_and_served(learnt):
    shutil.rmtree(learnt.model)
    errors = json.loads(run_online("learn", "--output", learnt.root, "--tune", "--json"))["errors"]
    assert errors["fitted"] != errors["tuned"] < errors["starter"]
    model = ponos.load(learnt.root)
    assert ("probe" in model.parts) == (errors["fitted"] < errors["tuned"])
    assert model.score("I put pineapple on pizza.").method == "adapted"


def test_its_own_folder_is_no_export_and_the_demo_shows_what_was_learnt(cli, learnt):
    write_jsonl(learnt.root.parent / "export.jsonl", forum(THREADS))
    assert learning.learn([learnt.root.parent], learnt.root).served == "earlier"
    assert cli("demo", "--model", learnt.root).out.count("by adapted") == len(COMMENTS)


def test_the_usual_level_is_known_though_the_starter_is_kept(learnt, misled):
    shutil.rmtree(learnt.model)
    assert learning.learn([], learnt.root).served == "starter"
    (name, tally), *others = own_communities(learnt.root).items()
    assert (name, others, 0 < tally.negatives < tally.replies) == ("cooking", [], True)
