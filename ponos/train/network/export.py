"""Writes a trained network as an ONNX graph in 8 bits: whole, or as an adapter on its base."""

import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import onnx
import torch
from safetensors import safe_open
from safetensors.numpy import save
from torch import Tensor, nn

from ponos.errors import InputError
from ponos.llm.bases import resolve
from ponos.network.layout import Layout, Passage, Role
from ponos.network.network import OUTPUTS
from ponos.network.rows import Rows, lay_out
from ponos.network.settings import ADAPTER_FILE, GRAPH_FILE, Base
from ponos.network.weights import Tensors, base_file, merged_weights, quantised
from ponos.records import Comment
from ponos.support.files import sha256_of
from ponos.train.network.module import LowRank, Network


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
    network: Network, layout: Layout, base: Base | None, folder: Path, by_token: bool
) -> None:
    """This uses `network` up. With a `base`, the graph has holes where its matrices belong."""
    modules = _matrices(network.float().requires_grad_(False))
    tensors: Tensors = {}
    if base:
        (folder / ADAPTER_FILE).write_bytes(save(_factors(modules)))
        tensors = merged_weights(base, folder / ADAPTER_FILE)
    for name, module in modules.items():
        plain = module.base if isinstance(module, LowRank) else module
        if not base:
            tensors |= quantised(name, plain.weight.numpy())
        integers, scale = (torch.from_numpy(tensors[f"{name}.{k}"]) for k in ("integers", "scale"))
        if isinstance(plain, nn.Embedding):
            network.set_submodule(name, _Table(integers, scale))
        else:
            product = _TokenProduct if by_token else _Product
            network.set_submodule(name, product(integers, scale, plain.bias))

    passage = Passage(layout.trunk(Comment("So.")), [layout.span(Role.REPLY, "No.")])
    varying = [name for name in Rows._fields if not name.startswith("branch")]
    with warnings.catch_warnings(action="ignore"):
        torch.onnx.export(
            network.eval(),
            tuple(map(torch.from_numpy, lay_out([[passage]], passage.size))),
            folder / GRAPH_FILE,
            input_names=Rows._fields,
            output_names=OUTPUTS,
            dynamic_axes={name: {1: "tokens"} for name in varying},
            custom_opsets={"com.microsoft": 1},
            opset_version=20,
            dynamo=False,
        )
    if base:
        _leave_out(tensors, folder / GRAPH_FILE)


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


def _leave_out(tensors: Tensors, path: Path) -> None:
    model = onnx.load(path)
    for each in model.graph.initializer:
        if each.name in tensors:
            onnx.external_data_helper.set_external_data(each, "the-base")
            each.ClearField("raw_data")
    path.write_bytes(model.SerializeToString())


class _Table(nn.Module):
    def __init__(self, integers: Tensor, scale: Tensor) -> None:
        super().__init__()
        self.integers, self.scale = nn.Buffer(integers), nn.Buffer(scale)

    def forward(self, ids: Tensor) -> Tensor:
        return self.integers[ids].float() * self.scale[ids].unsqueeze(-1)


class _Product(nn.Module):
    def __init__(self, integers: Tensor, scale: Tensor, bias: Tensor | None) -> None:
        super().__init__()
        self.integers, self.scale = nn.Buffer(integers), nn.Buffer(scale)
        self.bias = nn.Buffer(torch.zeros_like(scale) if bias is None else bias.detach())

    def forward(self, inputs: Tensor) -> Tensor:
        return _int8_product(inputs, self.integers, self.scale, self.bias)


class _TokenProduct(_Product):
    """Gives each token its own range, so that one token's outliers do not blur all the others."""

    def forward(self, inputs: Tensor) -> Tensor:
        top = inputs.abs().amax(-1, keepdim=True).clamp(min=1e-6)
        no_bias = torch.zeros_like(self.bias)
        return _int8_product(inputs / top, self.integers, self.scale, no_bias) * top + self.bias


class _Int8MatMul(torch.autograd.Function):
    """Traced as ONNX Runtime's own fused kernel, which rounds its input to 8 bits."""

    @staticmethod
    def forward(_: Any, inputs: Tensor, integers: Tensor, scale: Tensor, bias: Tensor) -> Tensor:
        return inputs @ integers.float() * scale + bias

    @staticmethod
    def symbolic(graph: Any, inputs: Any, integers: Any, scale: Any, bias: Any) -> Any:
        zero = graph.op("Constant", value_t=torch.tensor(0, dtype=torch.int8))
        outputs = graph.op(
            "com.microsoft::DynamicQuantizeMatMul", inputs, integers, scale, zero, bias
        )
        outputs.setType(inputs.type().with_sizes([None] * inputs.type().dim()))
        return outputs


_int8_product: Callable[..., Tensor] = _Int8MatMul.apply
