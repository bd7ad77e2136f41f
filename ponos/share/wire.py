"""What peers exchange, and the checks on it. Nothing that a peer sends is trusted."""

from pathlib import Path
from typing import Annotated, Literal

import numpy as np
from pydantic import BaseModel, ConfigDict, Field, ValidationError
from safetensors import SafetensorError, deserialize
from safetensors.numpy import load_file, save

from ponos.errors import InputError, RemoteError, explain
from ponos.manifest import Manifest
from ponos.share import removal
from ponos.share.features import WIDTH
from ponos.support.arrays import Floats
from ponos.text import bag_model
from ponos.text.features import BUCKETS

SharedKind = Literal["removal", "direct"]
Tensors = dict[str, np.ndarray]

FORMAT = 1
PROFILE_FILE = "tfidf.json"
MOST_PROFILE_BYTES, MOST_MODEL_BYTES = 2_000_000, 4_000_000
_MOST_WEIGHT = 100
_FILES = {"removal": removal.WEIGHTS_FILE, "direct": bag_model.FILE_NAME}
_SHAPES = {
    "removal": {"weights": (1, WIDTH), "bias": (1,)},
    "direct": {"idf": (BUCKETS,), "weights": (2, BUCKETS), "bias": (2,)},
}


class Profile(BaseModel):
    """A sparse TF-IDF vector over hashed words."""

    model_config = ConfigDict(allow_inf_nan=False, strict=True)

    format: Literal[1]
    buckets: list[Annotated[int, Field(ge=0, lt=BUCKETS)]] = Field(fail_fast=True)
    values: list[Annotated[float, Field(ge=0, le=1)]] = Field(fail_fast=True)


def encode_profile(vector: Floats) -> bytes:
    buckets = np.flatnonzero(vector)
    values = vector[buckets].astype(float).round(5).tolist()
    return Profile(format=1, buckets=buckets.tolist(), values=values).model_dump_json().encode()


def decode_profile(body: bytes) -> Floats:
    try:
        profile = Profile.model_validate_json(body)
    except ValidationError as error:
        raise RemoteError(f"its TF-IDF vector is malformed: {explain(error)[:200]}") from error
    if len(profile.buckets) != len(profile.values):
        raise RemoteError("its TF-IDF vector has unequal numbers of buckets and values")
    vector = np.bincount(np.array(profile.buckets, int), profile.values, BUCKETS)
    return np.asarray(vector / (np.linalg.norm(vector) or 1))


def decode_model(body: bytes, kind: SharedKind) -> Tensors:
    try:
        found = dict(deserialize(body))
    except SafetensorError as error:
        raise RemoteError("its model is not a safetensors file") from error
    wanted = _SHAPES[kind] | {"format": (1,)}
    layout = {name: (each["dtype"], tuple(each["shape"])) for name, each in found.items()}
    if layout != {name: ("F16", shape) for name, shape in wanted.items()}:
        raise RemoteError(f"its model does not have the shapes {wanted}, in float16")
    tensors = {n: np.frombuffer(found[n]["data"], "<f2").reshape(s) for n, s in wanted.items()}
    if (version := tensors.pop("format")[0]) != FORMAT:
        raise RemoteError(f"its model is of format {version:g}, and this ponos reads {FORMAT}")
    if not all((np.abs(each) <= _MOST_WEIGHT).all() for each in tensors.values()):
        raise RemoteError(f"its model has values that are not numbers within ±{_MOST_WEIGHT}")
    if kind == "direct" and tensors["idf"].min() < 1:
        raise RemoteError("its model has an IDF below 1")
    return tensors


def publication(folder: Path) -> tuple[str, bytes, bytes]:
    """A model's kind, TF-IDF vector and weights, as they are served."""
    manifest = Manifest.read(folder)
    if PROFILE_FILE not in manifest.weights or manifest.kind not in _FILES:
        raise InputError(
            f"{folder} cannot be shared: only a model that `ponos share train` made of one "
            "community is"
        )
    tensors = load_file(manifest.file(folder, _FILES[manifest.kind]))
    model = save(tensors | {"format": np.array([FORMAT], np.float16)})
    return manifest.kind, manifest.file(folder, PROFILE_FILE).read_bytes(), model
