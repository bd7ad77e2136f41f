"""Loads weights with transformers."""

from importlib.util import find_spec
from pathlib import Path
from typing import Any

import torch
from transformers import AutoModelForCausalLM, AutoTokenizer, BitsAndBytesConfig
from transformers.activations import NewGELUActivation

from ponos.errors import InputError, MissingExtraError
from ponos.llm.bases import resolve
from ponos.llm.weights import explained, gist, load_whole


def best_dtype() -> torch.dtype:
    """bfloat16 where the hardware has it. Emulated, it is many times slower than float32."""
    if torch.cuda.is_available():
        return torch.bfloat16 if torch.cuda.is_bf16_supported(False) else torch.float32
    return torch.bfloat16 if torch.cpu._is_avx512_bf16_supported() else torch.float32


def four_bit(dtype: torch.dtype) -> dict[str, Any]:
    """QLoRA's settings for loading a base, in training and in use alike."""
    if not find_spec("bitsandbytes"):
        raise MissingExtraError("a 4-bit base needs bitsandbytes: run pip install bitsandbytes")
    config = BitsAndBytesConfig(
        load_in_4bit=True,
        bnb_4bit_quant_type="nf4",
        bnb_4bit_use_double_quant=True,
        bnb_4bit_compute_dtype=dtype,
        bnb_4bit_quant_storage=dtype,
    )
    return {"dtype": dtype, "quantization_config": config}


def load_pretrained(auto_class: Any, base: str, **settings: Any) -> tuple[Any, Any]:
    """The model and its tokenizer."""
    source = resolve(base)
    with explained(base):
        model = load_whole(auto_class, source, **settings)
        tokenizer = AutoTokenizer.from_pretrained(source)
    # Weights left on disk are the base's own files, which loading an adapter would then rewrite.
    if "disk" in getattr(model, "hf_device_map", {}).values():
        raise InputError(f"{base} does not fit in memory: use a smaller base, or --server")
    for name, module in list(model.named_modules()):
        if isinstance(module, NewGELUActivation):  # GPT-2's takes eight passes; torch's takes one.
            model.set_submodule(name, torch.nn.GELU("tanh"))
    return model, tokenizer


def load_merged(base: str, adapter: Path | None, **settings: Any) -> tuple[Any, Any]:
    """A causal model with the adapter folded in, which runs faster. In 4 bits it is kept apart,
    as rounding would undo it."""
    model, tokenizer = load_pretrained(AutoModelForCausalLM, base, **settings)
    if adapter:
        from peft import PeftModel

        try:
            adapted = PeftModel.from_pretrained(model, adapter)
            is_quantised = "quantization_config" in settings
            model = adapted.get_base_model() if is_quantised else adapted.merge_and_unload()
        except (RuntimeError, ValueError) as error:
            raise InputError(f"{adapter} does not fit the base {base}: {gist(error)}") from error
    return model.eval(), tokenizer
