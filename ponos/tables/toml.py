"""Reads a user's TOML file, in whatever encoding their editor saved it."""

import tomllib
from pathlib import Path
from typing import Any

from ponos.errors import InputError
from ponos.tables.encoding import open_text


def read_toml(path: Path) -> dict[str, Any]:
    with open_text(path, None) as file:
        text = file.read()
    try:
        return tomllib.loads(text)
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise InputError(f"{path}: not TOML: {error}") from error
