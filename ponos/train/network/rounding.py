"""Chooses how each linear layer's input is rounded to 8 bits, from what it gets in training."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from functools import partial

import torch
from torch import Tensor, nn

from ponos.network.rows import PADDING, Rows
from ponos.train.network.kernels import Rounding, largest_by_token

_LEVELS = 255
_CLIPPED = (0, 0.002, 0.01, 0.05)  # Shares of the tokens that a range may be too narrow for.


def choose_roundings(
    network: nn.Module, layers: Mapping[str, nn.Module], sample: Sequence[Rows], by_token: bool
) -> dict[str, Rounding]:
    """For those of `layers` that the network runs."""
    inputs = _inputs_of(network, layers, sample)
    return {name: _rounding(torch.cat(inputs.pop(name)), by_token) for name in list(inputs)}


def _inputs_of(
    network: nn.Module, layers: Mapping[str, nn.Module], sample: Sequence[Rows]
) -> dict[str, list[Tensor]]:
    seen: dict[str, list[Tensor]] = defaultdict(list)

    def keep(name: str, is_text: Tensor, _: nn.Module, given: tuple[Tensor]) -> None:
        (inputs,) = given
        of_tokens = inputs.shape[:-1] == is_text.shape  # DeBERTa also projects its positions.
        seen[name].append(inputs[is_text] if of_tokens else inputs.reshape(-1, inputs.shape[-1]))

    for rows in sample:
        is_text = torch.from_numpy(rows.segments != PADDING)
        hooks = [
            layer.register_forward_pre_hook(partial(keep, name, is_text))
            for name, layer in layers.items()
        ]
        with torch.no_grad():
            network(*map(torch.from_numpy, rows))
        for hook in hooks:
            hook.remove()
    return seen


def _rounding(tokens: Tensor, by_token: bool) -> Rounding:
    """The range with the least error, taken relative to each token's size."""
    mean = tokens.mean(0)
    if by_token:
        tokens = (tokens - mean) / largest_by_token(tokens - mean)
    lows, highs = tokens.aminmax(dim=1)
    sizes, tried = tokens.square().sum(1).clamp(min=1e-12), []
    for share in _CLIPPED:
        low, high = min(0, lows.quantile(share).item()), max(0, highs.quantile(1 - share).item())
        step = max(high - low, 1e-6) / _LEVELS
        zero = round(-low / step)
        rounded = ((tokens / step).round().clamp(-zero, _LEVELS - zero)) * step
        tried.append((((rounded - tokens).square().sum(1) / sizes).mean().item(), step, zero))
    _, step, zero = min(tried)
    return Rounding(step, zero, mean, by_token)
