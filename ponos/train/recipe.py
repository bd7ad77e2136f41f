"""A simulator's training recipe: a TOML file of these fields."""

from pathlib import Path
from typing import Any, Literal, Self, TypeVar

from pydantic import BaseModel, ConfigDict, Field, ValidationError

from ponos.errors import InputError, explain
from ponos.llm.prompts import Limits
from ponos.support.resources import bundled
from ponos.tables.toml import read_toml

Shape = TypeVar("Shape", bound=BaseModel)


class Recipe(BaseModel):
    """Where the paper gives a value, it is the default."""

    model_config = ConfigDict(extra="forbid", frozen=True)

    base: str = Field(description="A hub id, a folder or a .gguf file.")
    objective: Literal["reply", "reaction"] = Field(
        "reply",
        description="`reply` is the paper's. `reaction` names the reaction first; it needs labels.",
    )
    top_replies: int = Field(5, ge=1, description="Best-scored replies to learn for each comment.")
    neighbours: bool = Field(
        False,
        description="Show similar comments, from other threads, in each prompt. Needs labels.",
    )
    max_examples: int | None = Field(None, ge=1, description="Train on a random subset this big.")
    limits: Limits = Field(Limits(), description="Characters shown of each field.")
    max_tokens: int = Field(1024, ge=16, description="Longer examples lose their context's start.")

    rank: int = Field(16, ge=1, description="LoRA rank. Over 16, vLLM needs --max-lora-rank.")
    alpha: int = Field(32, gt=0, description="The update is scaled by alpha / rank.")
    dropout: float = Field(0.0, ge=0, lt=1, description="Dropout on the adapter's input.")

    epochs: int = Field(1, ge=1, description="Passes over the examples.")
    batch_size: int = Field(8, ge=1, description="Examples in one forward pass of one process.")
    accumulation: int = Field(1, ge=1, description="Forward passes for each optimiser step.")
    learning_rate: float = Field(2e-4, gt=0, description="The peak; it then falls linearly to 0.")
    warmup: float = Field(0.05, ge=0, lt=1, description="Share of the steps spent rising to it.")
    reaction_weight: float = Field(1.0, ge=0, description="Reaction loss against the text's.")
    seed: int = Field(0, ge=0, description="Fixes the subset, the order and the initial adapter.")

    precision: Literal["auto", "bfloat16", "float32"] = Field(
        "auto", description="Of the frozen base. `auto` is bfloat16 where the hardware has it."
    )
    quantise: bool = Field(False, description="QLoRA: a 4-bit base. Needs bitsandbytes.")
    gradient_checkpointing: bool = Field(False, description="Trades a third more time for memory.")

    validation_examples: int = Field(256, ge=0, description="The most to validate on.")
    checkpoint_steps: int = Field(200, ge=1, description="Steps between checkpoints.")
    trackers: list[str] = Field([], description="accelerate's names: tensorboard, wandb, mlflow…")
    frozen_layers: int = Field(0, ge=0, description="Bottom layers with no adapter: it is faster.")
    calibration_comments: int = Field(
        0, ge=0, description="Held-out comments to calibrate on, once trained. Needs labels."
    )

    @classmethod
    def load(cls, name: str | Path, **overrides: Any) -> Self:
        """Read a file, or one of the project's recipes by name."""
        return read_recipe(cls, "training", name, overrides)


def read_recipe(
    shape: type[Shape], ours: str, name: str | Path, overrides: dict[str, Any]
) -> Shape:
    shipped = {path.stem: path for path in bundled(ours).glob("*.toml")}
    path = shipped.get(str(name), Path(name))
    if not path.is_file():
        raise InputError(f"{name}: no such recipe file; ours are {', '.join(sorted(shipped))}")
    fields = read_toml(path) | {key: each for key, each in overrides.items() if each is not None}
    try:
        return shape.model_validate(fields)
    except ValidationError as error:
        raise InputError(f"{path}: {explain(error)}") from error
