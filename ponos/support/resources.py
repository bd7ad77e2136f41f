"""Finds the project's top-level data folders, in a wheel or in a checkout."""

from pathlib import Path

_PACKAGE = Path(__file__).resolve().parents[1]

STARTER = _PACKAGE / "starter"
LARGE = STARTER / "sizes" / "large"  # A network that takes the place of the starter's own.
SMOLLM2_SIMULATOR = STARTER / "sizes" / "smollm2"  # Likewise, when that base is asked for.


def bundled(relative: str) -> Path:
    """The place of a path such as ``prompts/classify.txt``."""
    in_wheel = _PACKAGE / "_bundled"
    return (in_wheel if in_wheel.is_dir() else _PACKAGE.parent) / relative
