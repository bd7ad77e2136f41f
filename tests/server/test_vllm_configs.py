"""The GPU configs cannot run here, so they are held against the recipes that they serve."""

from pathlib import Path

import pytest
import yaml
from tokenizers import Tokenizer, models
from transformers import PreTrainedTokenizerFast

from ponos.train.recipe import Recipe

ROOT = Path(__file__).parents[2]


@pytest.mark.parametrize("name", [each.stem for each in ROOT.glob("training/llama*.toml")])
def test_each_gpu_recipe_has_a_config_that_fits_it(name):
    recipe = Recipe.load(name)
    configs = [each.read_text() for each in ROOT.glob("serving/vllm-*.yaml")]
    (text,) = [each for each in configs if f"the recipe {name}," in each]
    config = yaml.safe_load(text)
    assert f"vllm serve {recipe.base} " in text
    assert config["max-lora-rank"] >= recipe.rank
    assert (config.get("quantization") == "bitsandbytes") == recipe.quantise
    assert (ROOT / config["chat-template"]).is_file()


def test_the_plain_template_ends_where_an_example_has_its_answer():
    tokenizer = PreTrainedTokenizerFast(tokenizer_object=Tokenizer(models.BPE()), bos_token="<s>")
    turns = {"Task": "system", "One": "user", "A": "assistant", "Two": "user"}
    text = tokenizer.apply_chat_template(
        [{"role": role, "content": content} for content, role in turns.items()],
        chat_template=(ROOT / "serving/plain-chat.jinja").read_text(),
        add_generation_prompt=True,
        tokenize=False,
    )
    assert text == "<s>Task\n\nOne\nAnswer:\nA\n\nTwo\nAnswer:\n"
