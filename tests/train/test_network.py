import numpy as np
import pytest
import torch
import transformers

import ponos
from ponos import Comment, InputError, Label, Pair, Reaction
from ponos.batch.ratings import RATING_COLUMNS
from ponos.datasets.judgements import Contrast
from ponos.datasets.texts import key_of
from ponos.manifest import Manifest
from ponos.network.layout import Passage, Role
from ponos.network.network import Network
from ponos.network.rows import lay_out
from ponos.records import Example, Reply
from ponos.train.data import TrainingData
from ponos.train.network import loop, trainer
from ponos.train.network.lessons import Course
from ponos.train.network.module import new_network
from ponos.train.network.packing import plan
from ponos.train.network.recipe import NetworkRecipe
from tests.samples import CHEERS, REBUKES, labelled_rows, read_jsonl, write_csv
from tests.tiny import save_bert

QUICK = {"learning_rate": 5e-3, "head_rate": 5e-3, "rows": 1, "accumulation": 2}


@pytest.fixture(autouse=True)
def own_cache(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))


@pytest.fixture
def bert(tmp_path):
    return str(save_bert(tmp_path / "bert"))


@pytest.fixture
def labels(tmp_path):
    # Every reply also answers one plain question, so that its own words have to be read.
    plain = [
        row | {"comment": f"Pizza {row['thread']}?", "comment_id": ""} for row in labelled_rows()
    ]
    return TrainingData(tables=[write_csv(tmp_path / "labels.csv", labelled_rows() + plain)])


def in_torch(network, rows, width):
    with torch.no_grad():
        return network.eval()(*map(torch.from_numpy, lay_out(rows, width)))


@pytest.mark.parametrize("rank", [None, 4])
def test_both_heads_learn_whole_or_as_an_adapter(bert, labels, tmp_path, rank):
    before = (tmp_path / "bert/model.safetensors").read_bytes()
    recipe = NetworkRecipe(base=bert, rank=rank, **QUICK).with_epochs(14)
    manifest = trainer.train_network(labels, recipe, tmp_path / "m")
    model = ponos.load(tmp_path / "m")
    found = model.label([Pair(Comment("Pizza t3_p1?"), text) for text in (*REBUKES, *CHEERS)])
    assert [e.reaction for e in found] == ["condemnation_comment"] * 4 + ["approval_comment"] * 4
    hated, liked = (model.score(f"I put {each} on pizza.") for each in ("pineapple", "basil"))
    assert (hated.method, hated.words[0].word) == ("network", "pineapple")
    assert hated.ponos > 0.5 > 0.2 > liked.ponos
    assert len(manifest.settings["reaction"]["scales"]) == 2  # The network's, and the n-grams'.
    assert ("adapter.safetensors" in manifest.weights) == bool(rank)
    assert (tmp_path / "bert/model.safetensors").read_bytes() == before
    assert not (tmp_path / "m.partial").exists()


@pytest.mark.parametrize("family", ["Bert", "Roberta", "DistilBert", "MPNet"])
def test_any_encoder_is_exported_as_it_was_trained(bert, labels, tmp_path, monkeypatch, family):
    sizes = {"hidden_size": 32, "num_hidden_layers": 2, "num_attention_heads": 2, "vocab_size": 500}
    config = getattr(transformers, f"{family}Config")(**sizes, initializer_range=0.1)
    transformers.AutoModel.from_config(config).save_pretrained(bert)
    comment, expected = Comment("I put basil on pizza.", "tea", parent="Which one?"), []
    export = trainer.export

    def note_then_export(network, *rest):
        passage = Passage(layout.trunk(comment), [layout.span(Role.AUDIENCE, "tea")])
        expected.append(in_torch(network, [[passage]], passage.size)[2].numpy())
        export(network, *rest)

    monkeypatch.setattr(trainer, "export", note_then_export)
    recipe = NetworkRecipe(
        base=bert, rank=2, frozen_layers=1, round_by_token=True, **QUICK
    ).with_epochs(1)
    layout = new_network(recipe)[1]
    trainer.train_network(labels, recipe, tmp_path / "m")
    others = [Comment(f"I put {each} on pizza.", "tea", parent="Which one?") for each in "abc"]
    network = Network.open(tmp_path / "m")
    alone = network.features([comment])
    assert alone == pytest.approx(expected[0], abs=0.15)
    assert np.array_equal(network.features([*others, comment, comment])[-1:], alone)


def test_a_branch_is_blind_to_other_branches_and_other_passages(bert):
    network, layout = new_network(NetworkRecipe(base=bert))
    trunk, other = (layout.trunk(Comment(text)) for text in ("Basil.", "Pineapple on pizza."))
    audience, reply = layout.span(Role.AUDIENCE, "tea"), layout.span(Role.REPLY, REBUKES[0])
    alone = in_torch(network, [[Passage(trunk, [audience])]], 64)[1]
    packed = in_torch(network, [[Passage(other, [reply]), Passage(trunk, [reply, audience])]], 64)[
        1
    ]
    assert packed[2] == pytest.approx(alone[0], abs=1e-5)
    assert packed[1] != pytest.approx(alone[0], abs=1e-3)


def test_an_audience_can_reverse_the_order_of_two_comments(bert, tmp_path):
    comments = [{"text": "basil", "ratings": [0, 9]}, {"text": "pineapple", "ratings": [9, 0]}]
    course = Course()
    course.add_contrast(Contrast(kind="audience", audiences=[["yes"], ["no"]], comments=comments))
    recipe = NetworkRecipe(base=bert, passes={"written": 900}, **QUICK)
    network, layout = new_network(recipe)
    loop.fit(network, plan(course, layout, {}, recipe), {}, recipe, tmp_path / "checkpoint")
    audiences = [layout.span(Role.AUDIENCE, name) for name in ("yes", "no")]
    passages = [Passage(layout.trunk(Comment(each["text"])), audiences) for each in comments]
    assert (in_torch(network, [passages], 64)[1][:, 0] > 0).tolist() == [False, True, True, False]


def test_a_stopped_run_resumes_to_the_same_weights_but_not_with_another_recipe(
    bert, labels, tmp_path, monkeypatch
):
    recipe = NetworkRecipe(base=bert, checkpoint_steps=3, **QUICK).with_epochs(1)
    whole = trainer.train_network(labels, recipe, tmp_path / "whole")
    write = loop._Checkpoint.write

    def write_then_stop(self, step):
        write(self, step)
        raise KeyboardInterrupt

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(loop._Checkpoint, "write", write_then_stop)
        trainer.train_network(labels, recipe, tmp_path / "m")
    with pytest.raises(InputError, match="other data or another recipe"):
        trainer.train_network(labels, recipe.with_epochs(2), tmp_path / "m")
    assert trainer.train_network(labels, recipe, tmp_path / "m").weights == whole.weights


def test_an_adapter_needs_its_own_base_until_it_is_cached(bert, labels, tmp_path, caplog):
    recipe = NetworkRecipe(base=bert, rank=2, **QUICK).with_epochs(1)
    trainer.train_network(labels, recipe, tmp_path / "m")
    (cached,), weights = (tmp_path / "cache/ponos").iterdir(), tmp_path / "bert/model.safetensors"

    def score():
        manifest = Manifest.read(tmp_path / "m")
        return Network(tmp_path / "m", manifest).receptions([Comment("Basil.")]).tolist()

    expected = score()
    cached.write_bytes(cached.read_bytes()[:100])
    assert score() == expected
    assert "is damaged" in caplog.text
    weights.write_bytes(weights.read_bytes()[:-4] + b"1234")
    assert score() == expected
    cached.unlink()
    with pytest.raises(InputError, match="is not the base that"):
        score()


def test_a_three_way_agreement_may_be_shared_disdain():
    course = Course()
    for source, used in {"three": [0, 2, 3], "five": range(5)}.items():
        replies = tuple(Reply("", "So.", label=Label.certain(list(Reaction)[at])) for at in used)
        course.add_example("people", Example("", "t", Comment(source), replies, source))
    meanings = course.meanings()
    assert np.array_equal(meanings["five"], np.eye(5))
    assert meanings["three"][[0, 3]].tolist() == [[1, 0.5, 0, 0, 0.5], [0, 0, 0, 1, 0]]
    # Or calling every harmless reply shared disdain would cost nothing.
    assert meanings["three"][[0, 2, 3]].sum(axis=0).tolist() == [1] * 5


def test_a_second_opinion_is_taught_on_the_same_reading_of_a_reply(bert):
    course, cheer, disdain = Course(), Reaction.APPROVAL_COMMENT, Reaction.CONDEMNATION_SUBJECT
    course.second_opinions = {(key_of("Pizza?"), key_of("Vile stuff.")): Label.certain(disdain)}
    replies = [Reply("", text, label=Label.certain(cheer)) for text in ("Yes.", "Vile  stuff.")]
    course.add_replies("people", Example("", "t", Comment("Pizza?"), tuple(replies), "three"))
    recipe = NetworkRecipe(base=bert).with_epochs(1)
    (batch,) = plan(course, new_network(recipe)[1], {}, recipe)
    targets = batch.targets(course.meanings())
    assert targets.answered.tolist() == [0, 1, 1]
    assert targets.labels[:, [0, 4]].tolist() == [[1, 0], [0.6, 0], [0, 0.6]]


@pytest.mark.parametrize(("rank", "by_token"), [(None, False), (None, True), (4, False)])
def test_training_goes_on_from_where_a_network_stands(cli, bert, labels, tmp_path, rank, by_token):
    recipe = NetworkRecipe(base=bert, rank=rank, round_by_token=by_token, **QUICK).with_epochs(1)
    first = trainer.train_network(labels, recipe, tmp_path / "a")
    (still := tmp_path / "still.toml").write_text(
        'base = "unused"\nlearning_rate = 1e-9\nhead_rate = 1e-9\nseed = 1'
    )
    flags = "--input", labels.tables[0], "--start", tmp_path / "a", "--output", tmp_path / "b"
    assert cli("train", "network", *flags, "--base", bert).code == 2
    assert cli("train", "network", *flags, "--recipe", still, "--epochs", 1).code == 0
    pairs = [Pair(Comment("Pizza?"), text) for text in (*REBUKES, *CHEERS)]
    before, after = (Network.open(tmp_path / name) for name in "ab")
    assert after.reactions(pairs) == pytest.approx(before.reactions(pairs), abs=0.02)
    assert f"started from {first.name}" in after.manifest.training_data


def test_quiet_comments_are_shown_less_often(bert):
    course = Course()
    for number in range(400):
        course.add_rating("judged", Comment(str(number)), 0.05 if number % 2 else 0.75, 0)
    recipe = NetworkRecipe(base=bert, quiet_share=0.25)
    batches = plan(course, new_network(recipe)[1], {}, recipe)
    shown = np.concatenate([batch.targets({}).shares[:, 0] for batch in batches])
    assert (shown > 0.5).sum() == 200
    assert 30 < (shown < 0.5).sum() < 70


def test_a_withheld_comment_is_never_taught():
    course, comment = Course(), Comment("A comment that is long enough to be known by its text.")
    course.withhold(comment)
    course.add_rating("judged", Comment(comment.text.replace(" ", "  "), "elsewhere"), 0.9, 0)
    assert not any(course.units.values())


def test_a_student_learns_from_a_teachers_ratings(cli, labelled_corpus, tmp_path):
    rated = tmp_path / "rated.jsonl"
    result = cli("rate", "--corpus", labelled_corpus, "--output", rated, "--json")
    rows = read_jsonl(rated)
    assert 40 < result.json["rows"] == len(rows) < 80  # Only the train part, of 80 comments.
    assert rows[0].keys() == RATING_COLUMNS.keys()

    extra = [
        {"text": f"Try {word} with {n}.", "ponos": value}
        for n in range(40)
        for word, value in (("anchovy", 0.95), ("rocket", 0.05))
    ]
    flags = "--corpus", labelled_corpus, "--from-scratch", "--output", tmp_path / "m"
    table = write_csv(tmp_path / "more.csv", extra)
    assert cli("train", "baseline", *flags, "--ratings", rated, "--ratings", table).code == 0
    anchovy, rocket = (ponos.load(tmp_path / "m").score(f"Try {e}.") for e in ("anchovy", "rocket"))
    assert anchovy.ponos > rocket.ponos + 0.3


def test_the_labeller_command_trains_the_same_network(cli, bert, labels, tmp_path):
    flags = "--input", labels.tables[0], "--base", bert, "--epochs", 1, "--json", "--output"
    first = cli("train", "labeller", "--kind", "encoder", *flags, tmp_path / "a").json
    assert first["name"] == cli("train", "network", *flags, tmp_path / "b").json["name"]
    refused = cli("train", "network", "--judgements", *flags, tmp_path / "c")
    assert (refused.code, "give --data" in refused.err) == (2, True)


def test_only_the_named_communities_ratings_are_learnt(labels, tmp_path):
    rows = [{"text": "So.", "ponos": 0.5, "community": name} for name in ("r/Tea", "coffee", "")]
    table = write_csv(tmp_path / "rated.csv", rows)
    data = TrainingData(tables=labels.tables, communities=["tea"], ratings=[table])
    assert [each.comment.community for each in data.rated()] == ["r/Tea", ""]
