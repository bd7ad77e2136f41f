import re

import pytest
import torch
from accelerate import Accelerator
from datasets import Dataset
from peft import PeftModel
from safetensors.torch import load_file
from tensorboard.backend.event_processing.event_accumulator import EventAccumulator
from transformers import AutoModelForCausalLM, AutoTokenizer

import ponos
from ponos import Comment, InputError, Label, Reaction
from ponos.llm.prompts import Limits, SimulatorFormat, Template
from ponos.predictors.simulator import NO_CORPUS
from ponos.records import Example, Reply
from ponos.support.resources import bundled
from ponos.train.data import TrainingData
from ponos.train.lessons import lessons, tokenise
from ponos.train.lora import LoraTrainer
from ponos.train.recipe import Recipe
from ponos.train.simulator import train_simulator

SHORT = {
    "max_examples": 32,
    "batch_size": 4,
    "checkpoint_steps": 2,
    "learning_rate": 0.01,
    "precision": "float32",
}
NO, YES = Reaction.CONDEMNATION_COMMENT, Reaction.APPROVAL_COMMENT


def adapter(folder):
    return torch.cat(
        [
            each.flatten()
            for _, each in sorted(load_file(folder / "adapter_model.safetensors").items())
        ]
    )


def test_the_defaults_are_the_papers_and_every_recipe_loads():
    recipe = Recipe(base="any")
    assert (recipe.rank, recipe.epochs, recipe.top_replies, recipe.objective) == (16, 1, 5, "reply")
    assert {Recipe.load(path.stem).rank for path in bundled("training").glob("*.toml")} == {16}


def test_a_mistyped_field_is_named(tmp_path):
    (path := tmp_path / "mine.toml").write_text('base = "x"\nrnak = 8')
    with pytest.raises(InputError, match=r"mine\.toml: rnak"):
        Recipe.load(path)


def test_a_long_example_loses_context_and_keeps_its_reply_and_eos(tiny_llama):
    tokenizer = AutoTokenizer.from_pretrained(tiny_llama)
    found = tokenise(tokenizer, "word " * 99 + "Reply:", " Yes, this.", 32)
    assert len(found.ids) == 32
    assert tokenizer.decode(found.ids[found.start :]) == " Yes, this.</s>"
    context = tokenizer.decode(found.ids[: found.start])
    assert context.startswith("<s>") and context.endswith("Reply:")


def test_the_loss_is_that_of_the_reply_alone_with_its_eos(tiny_llama):

    rows = [
        {"prompt": "Comment: Hi\nReply:", "completion": " Yes, this."},
        {"prompt": "A", "completion": " No"},
    ]
    loss, _ = LoraTrainer(
        Recipe(base=str(tiny_llama), precision="float32"), Accelerator()
    ).evaluate(Dataset.from_list(rows))

    model, tokenizer = (
        each.from_pretrained(tiny_llama) for each in (AutoModelForCausalLM, AutoTokenizer)
    )
    total = count = 0
    for row in rows:
        context, whole = (
            tokenizer(text).input_ids
            for text in (row["prompt"], row["prompt"] + row["completion"] + "</s>")
        )
        labels = [-100] * len(context) + whole[len(context) :]
        size = len(whole) - len(context)
        total += model(torch.tensor([whole]), labels=torch.tensor([labels])).loss.item() * size
        count += size
    assert loss == pytest.approx(total / count, rel=1e-4)


@pytest.mark.parametrize("source", ["counter-taxonomy", "toxichat"])
def test_replies_of_the_hate_speech_sets_are_never_taught(source):
    replies = (
        Reply("", "Vile", label=Label.certain(NO)),
        Reply("", "Worse", label=Label.certain(YES)),
    )
    plain, reacting = (
        SimulatorFormat(Template("{comment}"), Limits(), each) for each in (False, True)
    )
    hateful, ordinary = (Example("", "t", Comment("Hi"), replies, each) for each in (source, "srq"))
    assert list(lessons(hateful, plain, 5)) == []
    assert [(each["completion"], each["reactions"]) for each in lessons(hateful, reacting, 5)] == [
        ("", [0.5, 0, 0, 0.5, 0])
    ] * 2
    assert [each["completion"] for each in lessons(ordinary, plain, 5)] == [" Vile", " Worse"]


def test_the_adapter_moves_and_the_base_does_not(tiny_llama, tmp_path):

    trainer = LoraTrainer(Recipe(base=str(tiny_llama), **SHORT), Accelerator())
    before = {name: weight.clone() for name, weight in trainer.peft_model.named_parameters()}
    trainer.train(
        Dataset.from_list([{"prompt": "Hi", "completion": " No", "chars": 5}] * 8),
        tmp_path / "c.pt",
    )
    moved = {
        name
        for name, weight in trainer.peft_model.named_parameters()
        if not weight.equal(before[name])
    }
    assert moved == {name for name in before if "lora_" in name}


def test_one_adapter_learns_both_the_reaction_and_the_reply(tiny_llama, labelled_corpus, tmp_path):
    recipe = Recipe(
        base=str(tiny_llama),
        objective="reaction",
        epochs=12,
        learning_rate=0.005,
        precision="float32",
    )
    manifest = train_simulator(TrainingData(labelled_corpus), recipe, tmp_path / "m")
    assert manifest.validation["loss"] < manifest.validation["untuned_loss"] / 2
    assert not (tmp_path / "m.partial").exists()

    model = ponos.load(tmp_path / "m", labeller="linear")
    context = {"community": "cooking", "title": "Pizza night 3", "post": "Be honest."}
    hated, liked = (
        model.score(f"I put {each} on pizza 3.", **context) for each in ("pineapple", "basil")
    )
    assert hated.method == "reaction"
    assert hated.ponos > 0.5 > 0.15 > liked.ponos
    assert len(model.score("I put basil on pizza 3.", method="simulate", **context).replies) == 5


def test_a_resumed_run_matches_an_unbroken_one(tiny_llama, labelled_corpus, tmp_path, monkeypatch):
    recipe = Recipe(base=str(tiny_llama), dropout=0.1, gradient_checkpointing=True, **SHORT)
    train_simulator(TrainingData(labelled_corpus), recipe, tmp_path / "whole")
    step, steps = LoraTrainer._step, []

    def counted(*arguments):
        steps.append(1)
        if len(steps) == 6:
            raise KeyboardInterrupt
        return step(*arguments)

    monkeypatch.setattr(LoraTrainer, "_step", counted)
    with pytest.raises(KeyboardInterrupt):
        train_simulator(TrainingData(labelled_corpus), recipe, tmp_path / "broken")
    with pytest.raises(InputError, match="another recipe"):
        train_simulator(
            TrainingData(labelled_corpus),
            recipe.model_copy(update={"seed": 1}),
            tmp_path / "broken",
        )
    train_simulator(TrainingData(labelled_corpus), recipe, tmp_path / "broken")
    assert len(steps) == 6 + 4
    assert adapter(tmp_path / "broken").equal(adapter(tmp_path / "whole"))


def test_a_tracker_gets_both_losses(tiny_llama, labelled_corpus, tmp_path):
    recipe = Recipe(base=str(tiny_llama), trackers=["tensorboard"], **SHORT)
    manifest = train_simulator(TrainingData(labelled_corpus), recipe, tmp_path / "m")
    events = EventAccumulator(str(tmp_path / "m.logs")).Reload()
    assert [each.step for each in events.Scalars("loss")] == list(range(1, 9))
    checks = events.Scalars("validation_loss")
    assert [each.step for each in checks] == [2, 4, 6, 8]
    assert checks[-1].value == pytest.approx(manifest.validation["loss"], abs=1e-3)


def test_bfloat16_training_lowers_the_loss(tiny_llama, labelled_corpus, tmp_path):
    recipe = Recipe(base=str(tiny_llama), **SHORT | {"precision": "bfloat16"})
    scores = train_simulator(TrainingData(labelled_corpus), recipe, tmp_path / "m").validation
    assert scores["loss"] < scores["untuned_loss"] - 0.5


def test_the_merged_export_answers_as_the_adapter_does(cli, tiny_llama, labelled_corpus, tmp_path):
    train_simulator(
        TrainingData(labelled_corpus), Recipe(base=str(tiny_llama), **SHORT), tmp_path / "m"
    )
    assert cli("train", "merge", "--model", tmp_path / "m", "--output", tmp_path / "one").code == 0
    base, merged = map(AutoModelForCausalLM.from_pretrained, (tiny_llama, tmp_path / "one"))
    ids = AutoTokenizer.from_pretrained(tmp_path / "one")(
        "Comment: Hi", return_tensors="pt"
    ).input_ids
    assert len({path.stat().st_mode for path in (tmp_path / "one").iterdir()}) == 1
    plain = base(ids).logits
    torch.testing.assert_close(
        merged(ids).logits,
        PeftModel.from_pretrained(base, tmp_path / "m")(ids).logits,
        atol=1e-3,
        rtol=0,
    )
    assert not torch.allclose(merged(ids).logits, plain, atol=0.1)


def test_neighbours_in_training_prompts_come_from_other_threads(
    tiny_llama, labelled_corpus, tmp_path, monkeypatch
):
    prompts, collate = [], LoraTrainer._collate
    monkeypatch.setattr(
        LoraTrainer,
        "_collate",
        lambda self, rows: prompts.extend(rows["prompt"]) or collate(self, rows),
    )
    recipe = Recipe(base=str(tiny_llama), neighbours=True, **SHORT)
    train_simulator(TrainingData(labelled_corpus), recipe, tmp_path / "m")
    assert prompts
    for prompt in prompts:
        *shown, own = re.findall(r"on pizza (\d+)", prompt)
        assert len(shown) == 3 and own not in shown

    draft = {"text": "I put basil on pizza 3.", "method": "simulate"}
    assert NO_CORPUS in ponos.load(tmp_path / "m").score(**draft).notes
    assert (
        ponos.load(tmp_path / "m", corpus=labelled_corpus).score(**draft).neighbours[0].id
        == "basil3"
    )
