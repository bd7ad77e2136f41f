"""Writes a trained network as an ONNX graph in 8 bits: whole, or as an adapter on its base."""

import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import onnx
import torch
from safetensors import safe_open
from safetensors.numpy import save
from torch import nn

from ponos.errors import InputError
from ponos.llm.bases import resolve
from ponos.network.network import OUTPUTS
from ponos.network.rows import Rows
from ponos.network.settings import ADAPTER_FILE, GRAPH_FILE, Base
from ponos.network.weights import Tensors, base_file, merged_weights, quantised
from ponos.support.files import sha256_of
from ponos.train.network.kernels import LATER_DOMAIN, LATER_OPSET, Attention, Product, Table
from ponos.train.network.module import LowRank, Network
from ponos.train.network.rounding import choose_roundings


def base_of(network: Network, name: str) -> Base:
    """Call it before training: it refuses a base that a host with no torch could not read."""
    source = resolve(name)
    is_folder = Path(source).is_dir()
    source = str(Path(source).resolve()) if is_folder else source
    path, matrices = base_file(source), {}
    with safe_open(path, "np") as file:
        keys = file.keys()
        for module in _matrices(network):
            found = [k for k in keys if f".{k}".endswith(f"{module.removeprefix('body')}.weight")]
            if len(found) != 1 or file.get_slice(found[0]).get_dtype() not in ("F32", "F16"):
                raise InputError(f"{path} has no float32 or float16 weights for {module}")
            matrices[module] = found[0]
    return Base(
        source=source,
        revision=None if is_folder else path.parent.name,
        sha256=sha256_of(path),
        megabytes=round(path.stat().st_size / 1e6),
        matrices=matrices,
    )


def export(
    network: Network, sample: Sequence[Rows], base: Base | None, folder: Path, by_token: bool
) -> None:
    """This uses `network` up. With a `base`, the graph has holes where its matrices belong.

    The ranges of the 8-bit inputs are those that it has on the `sample`.
    """
    modules = _matrices(network.float().requires_grad_(False).eval())
    layers = {name: each for name, each in modules.items() if not isinstance(each, nn.Embedding)}
    roundings = choose_roundings(network, layers, sample, by_token)
    tensors: Tensors = {}
    if base:
        (folder / ADAPTER_FILE).write_bytes(save(_factors(modules)))
        tensors = merged_weights(base, folder / ADAPTER_FILE)
    for name, module in modules.items():
        if not base:
            tensors |= quantised(name, module.weight.numpy())
        integers, scale = (torch.from_numpy(tensors[f"{name}.{k}"]) for k in ("integers", "scale"))
        if name in roundings:
            network.set_submodule(name, Product(module, integers, scale, roundings[name]))
        elif name not in layers:
            network.set_submodule(name, Table(integers, scale))
    if network.body.config.model_type in Attention.FAMILIES:
        for layer in network.body.encoder.layer:
            layer.attention.self = Attention(layer.attention.self)

    axes = {
        name: {0: "branches"} if name.startswith("branch") else {0: "rows", 1: "tokens"}
        for name in Rows._fields
    }
    with warnings.catch_warnings(action="ignore"):
        torch.onnx.export(
            network,
            tuple(map(torch.from_numpy, sample[0])),
            folder / GRAPH_FILE,
            input_names=Rows._fields,
            output_names=OUTPUTS,
            dynamic_axes=axes | {name: {0: "branches"} for name in OUTPUTS},
            custom_opsets={"com.microsoft": 1, LATER_DOMAIN: 1},
            opset_version=20,
            dynamo=False,
        )
    _finish(folder / GRAPH_FILE, left_out=tensors if base else {})


def _matrices(network: Network) -> dict[str, Any]:
    """The modules that hold nearly all of the encoder's weights."""
    words, found = network.body.get_input_embeddings(), {}
    for name, module in network.body.named_modules(prefix="body"):
        is_adapted = name.removesuffix(".base") in found
        if module is words or (isinstance(module, nn.Linear | LowRank) and not is_adapted):
            found[name] = module
    return found


def _factors(modules: dict[str, Any]) -> Tensors:
    return {
        f"{name}.{part}": factor.numpy().astype(np.float16)
        for name, module in modules.items()
        if isinstance(module, LowRank)
        for part, factor in zip(("down", "up"), module.factors(), strict=True)
    }


def _finish(path: Path, left_out: Tensors) -> None:
    model = onnx.load(path)
    model.ClearField("opset_import")
    model.opset_import.add(domain="", version=LATER_OPSET)
    model.opset_import.add(domain="com.microsoft", version=1)
    for node in model.graph.node:
        if node.domain == LATER_DOMAIN:
            node.domain = ""
    for each in model.graph.initializer:
        if each.name in left_out:
            onnx.external_data_helper.set_external_data(each, "the-base")
            each.ClearField("raw_data")
    path.write_bytes(model.SerializeToString())
