"""Optional dependencies, and the message that names a missing one."""

from importlib.util import find_spec

from ponos.errors import MissingExtraError

_MODULES = {
    "train": ("torch", "transformers", "peft", "accelerate", "datasets", "gguf", "onnx"),
    "reddit": ("praw",),
    "ray": ("ray",),
    "plots": ("matplotlib",),
    "eval": ("vaderSentiment", "profanity_check", "matplotlib"),
}


def has_extra(extra: str) -> bool:
    return all(find_spec(module) for module in _MODULES[extra])


def require_extra(extra: str, purpose: str) -> None:
    """Call before importing a module that needs `extra`."""
    if not has_extra(extra):
        raise MissingExtraError(
            f"{purpose} needs the '{extra}' extra: run pip install '.[{extra}]' in a clone of ponos"
        )
