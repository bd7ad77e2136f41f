"""Loads weights with transformers."""

import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import torch
import transformers
from transformers import AutoModelForCausalLM, AutoTokenizer

from ponos.errors import InputError
from ponos.llm.bases import resolve


def best_dtype() -> torch.dtype:
    """bfloat16 where the hardware has it. Emulated, it is many times slower than float32."""
    if torch.cuda.is_available():
        return torch.bfloat16 if torch.cuda.is_bf16_supported(False) else torch.float32
    return torch.bfloat16 if torch.cpu._is_avx512_bf16_supported() else torch.float32


def load_pretrained(auto_class: Any, base: str, **settings: Any) -> tuple[Any, Any]:
    """The model and its tokenizer."""
    source = resolve(base)
    with _explained(base):
        return auto_class.from_pretrained(source, **settings), AutoTokenizer.from_pretrained(source)


def load_merged(base: str, adapter: Path | None, **settings: Any) -> tuple[Any, Any]:
    """A causal model with the adapter folded into its weights, which runs faster."""
    model, tokenizer = load_pretrained(AutoModelForCausalLM, base, **settings)
    if adapter:
        from peft import PeftModel

        try:
            model = PeftModel.from_pretrained(model, adapter).merge_and_unload()
        except (RuntimeError, ValueError) as error:
            raise InputError(f"{adapter} does not fit the base {base}: {_gist(error)}") from error
    return model.eval(), tokenizer


def convert_gguf(gguf: Path, folder: Path) -> None:
    with _explained(str(gguf)):
        loaded = AutoModelForCausalLM.from_pretrained(
            gguf.parent, gguf_file=gguf.name, dtype=torch.float32
        )
        AutoTokenizer.from_pretrained(gguf.parent, gguf_file=gguf.name).save_pretrained(folder)
    # A model read from GGUF refuses to be saved; a fresh one with its weights does not.
    vars(loaded.config).pop("quantization_config", None)
    with torch.device("meta"):
        fresh = AutoModelForCausalLM.from_config(loaded.config)
    fresh.load_state_dict(loaded.state_dict(), assign=True)
    fresh.tie_weights()
    save_model(fresh, folder)


def save_model(model: Any, folder: Path) -> None:
    model.save_pretrained(folder)
    for weights in folder.glob("*.safetensors"):  # They are owner-only, and a server is not us.
        shutil.copymode(folder / "config.json", weights)


@contextmanager
def _explained(base: str) -> Iterator[None]:
    transformers.logging.set_verbosity_error()
    transformers.logging.disable_progress_bar()
    try:
        yield
    except (OSError, ValueError) as error:
        raise InputError(f"cannot load the base model {base}: {_gist(error)}") from error


def _gist(error: Exception) -> str:
    return " ".join(str(error).split())[:300]
