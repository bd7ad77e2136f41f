"""Loads weights with transformers."""

from pathlib import Path
from typing import Any

import torch
from transformers import AutoModelForCausalLM, AutoTokenizer

from ponos.errors import InputError
from ponos.llm.bases import resolve
from ponos.llm.weights import explained, gist


def best_dtype() -> torch.dtype:
    """bfloat16 where the hardware has it. Emulated, it is many times slower than float32."""
    if torch.cuda.is_available():
        return torch.bfloat16 if torch.cuda.is_bf16_supported(False) else torch.float32
    return torch.bfloat16 if torch.cpu._is_avx512_bf16_supported() else torch.float32


def load_pretrained(auto_class: Any, base: str, **settings: Any) -> tuple[Any, Any]:
    """The model and its tokenizer."""
    source = resolve(base)
    with explained(base):
        return auto_class.from_pretrained(source, **settings), AutoTokenizer.from_pretrained(source)


def load_merged(base: str, adapter: Path | None, **settings: Any) -> tuple[Any, Any]:
    """A causal model with the adapter folded into its weights, which runs faster."""
    model, tokenizer = load_pretrained(AutoModelForCausalLM, base, **settings)
    if adapter:
        from peft import PeftModel

        try:
            model = PeftModel.from_pretrained(model, adapter).merge_and_unload()
        except (RuntimeError, ValueError) as error:
            raise InputError(f"{adapter} does not fit the base {base}: {gist(error)}") from error
    return model.eval(), tokenizer
