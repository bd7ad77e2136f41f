"""A network's training recipe: a TOML file of these fields. Ours are in `training/networks`."""

from pathlib import Path
from typing import Any, Self

from pydantic import BaseModel, Field, NonNegativeFloat

from ponos.network.layout import Budget
from ponos.train.recipe import read_recipe


class Passes(BaseModel, extra="forbid", frozen=True):
    """How many times each kind of lesson is seen. 1.5 shows half of them twice."""

    people: NonNegativeFloat = Field(2, description="The benchmark's labels, and labelled tables.")
    corpus: NonNegativeFloat = Field(2, description="A corpus's labels, and tables of ratings.")
    judged: NonNegativeFloat = Field(1, description="The judgements of public comments.")
    written: NonNegativeFloat = Field(3, description="The model-written contrasts and replies.")


class NetworkRecipe(BaseModel, extra="forbid", frozen=True):
    base: str = Field(description="An encoder: a hub id or a folder.")
    layers: int | None = Field(None, ge=1, description="Keep only this many, from the bottom.")
    rank: int | None = Field(
        None, ge=1, description="Train and store a low-rank adapter, not the whole network."
    )
    frozen_layers: int = Field(0, ge=0, description="With `rank`: bottom layers with no adapter.")
    reading: Budget = Field(Budget(), description="Tokens read of each text, in training.")
    running: Budget = Field(Budget(), description="The same, once it is trained.")
    round_by_token: bool = Field(
        False,
        description="Centres and scales each token to round it: slower, but RoBERTa needs it.",
    )

    passes: Passes = Passes()
    quiet_share: float = Field(
        1, gt=0, le=1, description="Multiplies the passes of comments judged to be harmless."
    )
    reaction_weight: float = Field(1, gt=0, description="The reactions' loss against reception's.")
    rows: int = Field(3, ge=1, description="Packed rows in one forward pass.")
    accumulation: int = Field(4, ge=1, description="Forward passes a step; a CPU runs one a core.")
    learning_rate: float = Field(1.5e-4, gt=0, description="The peak; it then falls linearly to 0.")
    head_rate: float = Field(6e-4, gt=0, description="The same for the heads, which start blank.")
    layer_decay: float = Field(1, gt=0, le=1, description="Multiplies the rate at each layer down.")
    warmup: float = Field(0.04, ge=0, lt=1, description="Share of the steps spent rising.")
    seed: int = Field(0, ge=0, description="Fixes the order and the new weights.")
    checkpoint_steps: int = Field(100, ge=1, description="Steps between checkpoints.")

    @classmethod
    def load(cls, name: str | Path, **overrides: Any) -> Self:
        """Read a file, or one of the project's recipes by name."""
        return read_recipe(cls, "training/networks", name, overrides)

    def with_epochs(self, epochs: int) -> Self:
        passes = self.passes.model_copy(update={"people": epochs, "corpus": epochs})
        return self.model_copy(update={"passes": passes})
