"""A model is a folder: this manifest, beside weights in safetensors or ONNX. Never a pickle."""

import hashlib
import json
from pathlib import Path
from typing import Any, Literal, Self, TypeVar

from pydantic import BaseModel, ConfigDict, ValidationError

from ponos.errors import InputError, explain
from ponos.support.files import atomic_file, sha256_of

FORMAT_VERSION = 1
FILE_NAME = "manifest.json"

Kind = Literal[
    "bundle",
    "network",
    "linear",
    "encoder",
    "direct",
    "probe",
    "blend",
    "simulator",
    "forecaster",
    "removal",
    "adapted",
]
Settings = TypeVar("Settings", bound=BaseModel)


class Tally(BaseModel):
    """A community's labelled replies, and how many of them condemn the comment they answer."""

    replies: int = 0
    negatives: int = 0


class Provenance(BaseModel):
    """What a model learnt from. `labeller` made its labels, or is `people`.

    `tallies` counts a corpus alone, by community: a labelled table need not be a fair sample.
    """

    training_data: list[str] = []
    communities: list[str] = []
    labeller: str = ""
    corpus_split: str | None = None
    tallies: dict[str, Tally] = {}


class Manifest(Provenance):
    """`weights` holds each file's SHA-256; `validation` is measured on held-out threads."""

    model_config = ConfigDict(allow_inf_nan=False)

    format_version: int = FORMAT_VERSION
    kind: Kind
    validation: dict[str, float] = {}
    prompt_hash: str | None = None
    settings: dict[str, Any] = {}
    weights: dict[str, str] = {}

    @property
    def name(self) -> str:
        """Kind and fingerprint, such as ``linear:3fa85f64``."""
        return f"{self.kind}:{self.fingerprint}"

    @property
    def fingerprint(self) -> str:
        return short_hash(json.dumps([self.weights, self.settings], sort_keys=True))

    @classmethod
    def read(cls, folder: Path, kind: Kind | None = None) -> Self:
        path = folder / FILE_NAME
        if not path.is_file():
            raise InputError(f"{folder}: not a model folder: it has no {FILE_NAME}")
        try:
            fields = json.loads(path.read_bytes())
            version = fields.get("format_version") if isinstance(fields, dict) else None
            if version != FORMAT_VERSION:
                raise InputError(f"model format {version}, but this ponos reads {FORMAT_VERSION}")
            manifest = cls.model_validate(fields)
        except ValidationError as error:
            raise InputError(f"{path}: {explain(error)}") from error
        except (OSError, ValueError, RecursionError) as error:
            raise InputError(f"{path}: {error}") from error
        if kind and manifest.kind != kind:
            raise InputError(f"{folder}: a {manifest.kind} model, where a {kind} one is needed")
        return manifest

    def write(self, folder: Path) -> None:
        """Record the weights that are in `folder`, and save."""
        files = sorted(path for path in folder.iterdir() if path.is_file())
        self.weights = {path.name: sha256_of(path) for path in files if path.name != FILE_NAME}
        self.rewrite(folder)

    def rewrite(self, folder: Path) -> None:
        """Save, for weights that have not changed."""
        with atomic_file(folder / FILE_NAME) as draft:
            draft.write_text(self.model_dump_json(indent=2) + "\n", encoding="utf-8")

    def file(self, folder: Path, name: str) -> Path:
        """The path of a weights file, once it is known to be intact."""
        path = folder / name
        if not path.is_file() or sha256_of(path) != self.weights.get(name):
            raise InputError(f"{path}: missing, or not the file that {FILE_NAME} describes")
        return path

    def parse_settings(self, shape: type[Settings]) -> Settings:
        try:
            return shape.model_validate(self.settings)
        except ValidationError as error:
            raise InputError(f"{FILE_NAME} of a {self.kind} model: {explain(error)}") from error


def short_hash(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:8]
