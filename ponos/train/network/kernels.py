"""Stand-ins for an encoder's modules, which are traced as ONNX Runtime's own fast kernels."""

from collections.abc import Callable
from typing import Any, NamedTuple

import torch
from torch import Tensor, nn

# torch's tracer stops at opset 20, so ONNX's later operators are written in a domain of their own.
LATER_DOMAIN, LATER_OPSET = "later", 23


class Rounding(NamedTuple):
    """An input is rounded to `step` · (a byte - `zero`): fixed, so no row can shift another.

    `by_token` first takes off the inputs' `mean`, and divides each token by its largest value.
    """

    step: float
    zero: int
    mean: Tensor
    by_token: bool


class Table(nn.Module):
    def __init__(self, integers: Tensor, scale: Tensor) -> None:
        super().__init__()
        self.integers, self.scale = nn.Buffer(integers), nn.Buffer(scale)

    def forward(self, ids: Tensor) -> Tensor:
        return self.integers[ids].float() * self.scale[ids].unsqueeze(-1)


class Product(nn.Module):
    """A linear layer in 8 bits. Its bias makes it agree with `exact` on the mean input."""

    def __init__(
        self, exact: nn.Module, integers: Tensor, scale: Tensor, rounding: Rounding
    ) -> None:
        super().__init__()
        self.integers, self.scale = nn.Buffer(integers), nn.Buffer(scale)
        self.step = nn.Buffer(torch.tensor(rounding.step))
        self.zero = nn.Buffer(torch.tensor(rounding.zero, dtype=torch.uint8))
        self.mean = nn.Buffer(rounding.mean)
        self._by_token = rounding.by_token
        product = 0 if rounding.by_token else rounding.mean @ integers.float() * scale
        self.bias = nn.Buffer(exact(rounding.mean[None])[0] - product)

    def forward(self, inputs: Tensor) -> Tensor:
        operands = self.step, self.zero, self.integers, self.scale
        if not self._by_token:
            return _int8_product(inputs, *operands, self.bias)
        centred = inputs - self.mean
        top = largest_by_token(centred)
        return _int8_product(centred / top, *operands) * top + self.bias


class Attention(nn.Module):
    """BERT's self-attention, in one kernel."""

    FAMILIES = ("bert", "roberta", "xlm-roberta")

    def __init__(self, plain: Any) -> None:
        super().__init__()
        self.query, self.key, self.value = plain.query, plain.key, plain.value
        self._heads = plain.num_attention_heads

    def forward(self, hidden: Tensor, attention_mask: Tensor, **_: object) -> tuple[Tensor, None]:
        projected = self.query(hidden), self.key(hidden), self.value(hidden)
        return _attention(*projected, attention_mask, self._heads), None


def largest_by_token(inputs: Tensor) -> Tensor:
    return inputs.abs().amax(-1, keepdim=True).clamp(min=1e-6)


class _Int8Product(torch.autograd.Function):
    @staticmethod
    def forward(_: Any, inputs: Tensor, *operands: Tensor) -> Tensor:
        _step, _zero, integers, scale, *bias = operands
        return sum(bias, inputs @ integers.float() * scale)

    @staticmethod
    def symbolic(graph: Any, inputs: Any, *operands: Any) -> Any:
        step, zero, integers, scale, *bias = operands
        # ONNX Runtime 1.23, the last for Intel Macs, lacks ONNX's own at `LATER_OPSET`.
        rounded = graph.op("com.microsoft::QuantizeLinear", inputs, step, zero)
        centred = graph.op("Constant", value_t=torch.tensor(0, dtype=torch.int8))
        given = rounded, integers, step, scale, zero, centred, *bias
        return _shaped_like(inputs, graph.op("com.microsoft::MatMulIntegerToFloat", *given))


class _Attention(torch.autograd.Function):
    @staticmethod
    def forward(
        _: Any, query: Tensor, key: Tensor, value: Tensor, mask: Tensor, heads: int
    ) -> Tensor:
        query, key, value = (
            x.unflatten(2, (heads, -1)).transpose(1, 2) for x in (query, key, value)
        )
        attended = nn.functional.scaled_dot_product_attention(query, key, value, mask)
        return attended.transpose(1, 2).flatten(2)

    @staticmethod
    def symbolic(graph: Any, query: Any, key: Any, value: Any, mask: Any, heads: int) -> Any:
        counts = {"q_num_heads_i": heads, "kv_num_heads_i": heads}
        attended = graph.op(f"{LATER_DOMAIN}::Attention", query, key, value, mask, **counts)
        return _shaped_like(query, attended)


def _shaped_like(inputs: Any, outputs: Any) -> Any:
    """The exporter cannot infer the type of a kernel that it does not know."""
    return outputs.setType(inputs.type().with_sizes([None] * inputs.type().dim()))


_int8_product: Callable[..., Tensor] = _Int8Product.apply
_attention: Callable[..., Tensor] = _Attention.apply
