"""Measure and predict PONOS: the share of a comment's replies that condemn it."""

import os
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ponos.errors import InputError, PonosError
from ponos.metric import Measurement, Observation, measure
from ponos.records import Comment, Label, Pair, Prediction, Reaction

if TYPE_CHECKING:
    from ponos.model import Model

# Read when torch loads. By default its threads spin as they wait, and beside any busy process
# that turns seconds into minutes.
os.environ.setdefault("OMP_WAIT_POLICY", "PASSIVE")

__all__ = [
    "Comment",
    "InputError",
    "Label",
    "Measurement",
    "Observation",
    "Pair",
    "PonosError",
    "Prediction",
    "Reaction",
    "load",
    "measure",
]


def load(folder: Path | str | None = None, **runtime: Any) -> "Model":
    """A model folder, `large`, or else the starter. The keywords are those of `Runtime`."""
    from ponos.model import Model
    from ponos.runtime import Runtime

    return Model(folder, Runtime(**runtime))
