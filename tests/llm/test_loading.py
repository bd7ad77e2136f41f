import shutil

import pytest
from peft import LoraConfig, get_peft_model
from safetensors.torch import load_file, save_file
from transformers import AutoModel, AutoModelForCausalLM

import ponos
from ponos import InputError
from ponos.llm.loading import load_merged, load_pretrained
from ponos.train.data import TrainingData
from ponos.train.recipe import Recipe
from ponos.train.simulator import train_simulator
from tests.tiny import save_bert


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def test_too_little_memory_is_said_and_the_base_is_untouched(tiny_llama, tmp_path):
    base = shutil.copytree(tiny_llama, tmp_path / "base")
    config = LoraConfig(target_modules="all-linear", init_lora_weights=False)
    get_peft_model(AutoModelForCausalLM.from_pretrained(base), config).save_pretrained(
        tmp_path / "a"
    )
    before = contents(base)
    with pytest.raises(InputError, match="does not fit in memory"):
        load_merged(str(base), tmp_path / "a", device_map="auto", max_memory={"cpu": "300KB"})
    assert contents(base) == before


@pytest.mark.parametrize("kind", [AutoModelForCausalLM, AutoModel])
@pytest.mark.parametrize("fault", ["missing", "misshapen", "cut"])
def test_a_base_with_bad_weights_is_refused(tiny_llama, tmp_path, kind, fault):
    folder = tmp_path / "base"
    base = save_bert(folder) if kind is AutoModel else shutil.copytree(tiny_llama, folder)
    path = base / "model.safetensors"
    weights = {name: each.clone() for name, each in load_file(path).items()}
    name = next(each for each in sorted(weights) if ".0." in each and each.endswith("weight"))
    lost = weights.pop(name)
    save_file(weights | ({name: lost[:3]} if fault == "misshapen" else {}), path, {"format": "pt"})
    if fault == "cut":
        path.write_bytes(path.read_bytes()[:-100])
    with pytest.raises(InputError, match=name if fault == "missing" else "cannot load the base"):
        load_pretrained(kind, str(base))


@pytest.mark.filterwarnings("error:.*autograd kernel was not registered")
def test_qlora_trains_and_then_runs_in_four_bits(tiny_llama, labelled_corpus, tmp_path):
    recipe = Recipe(
        base=str(tiny_llama), objective="reaction", quantise=True, epochs=8, learning_rate=0.005
    )
    train_simulator(TrainingData(labelled_corpus), recipe, tmp_path / "m")
    model = ponos.load(tmp_path / "m")
    hated, liked = (
        model.score(
            f"I put {each} on pizza 3.",
            community="cooking",
            title="Pizza night 3",
            post="Be honest.",
            method="reaction",
        ).ponos
        for each in ("pineapple", "basil")
    )
    assert hated > liked + 0.2
    assert model.backend._model.is_loaded_in_4bit
