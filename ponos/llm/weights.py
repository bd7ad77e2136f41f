"""Converts and saves weights with transformers, and words its errors."""

import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import torch
import transformers
from safetensors import SafetensorError
from transformers import AutoModelForCausalLM, AutoTokenizer

from ponos.errors import InputError


def load_whole(auto_class: Any, source: Path | str, **settings: Any) -> Any:
    """transformers fills in missing weights at random, and only logs it."""
    model, found = auto_class.from_pretrained(source, output_loading_info=True, **settings)
    # An encoder's pooler is often absent, and we never use it.
    if missing := sorted(key for key in found["missing_keys"] if not key.startswith("pooler.")):
        raise ValueError(f"it lacks {len(missing)} of its weights, such as {missing[0]}")
    return model


def convert_gguf(gguf: Path, folder: Path) -> None:
    with explained(str(gguf)):
        loaded = load_whole(
            AutoModelForCausalLM, gguf.parent, gguf_file=gguf.name, dtype=torch.float32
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
def explained(base: str) -> Iterator[None]:
    transformers.logging.set_verbosity_error()
    transformers.logging.disable_progress_bar()
    try:
        yield
    except (OSError, RuntimeError, SafetensorError, ValueError) as error:
        raise InputError(f"cannot load the base model {base}: {gist(error)}") from error


def gist(error: Exception) -> str:
    return " ".join(str(error).split())[:300]
