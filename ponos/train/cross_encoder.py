"""The encoder's network: its training loop, and its export to int8 ONNX."""

import re
import tempfile
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import torch
from onnxruntime.quantization import QuantType, quant_pre_process, quantize_dynamic
from torch.nn.utils.rnn import pad_sequence

from ponos.labellers.encoder import (
    Encoded,
)
from ponos.llm.bases import SMALL_ENCODER
from ponos.support.arrays import Floats
from ponos.support.progress import progress
from ponos.train.schedule import rate_at, similar_batches

_HEAD_RATE = 5  # The head starts from nothing, so it learns this much faster.


@dataclass(frozen=True)
class EncoderRecipe:
    """`layer_decay` multiplies the learning rate for each layer down from the top.

    Once trained, it reads only `running_tokens` of the reply and of the comment: that is a
    quarter faster, and hardly worse.
    """

    base: str = SMALL_ENCODER
    epochs: int = 2
    batch_size: int = 32
    learning_rate: float = 1.5e-4
    layer_decay: float = 0.9
    warmup: float = 0.08
    reply_tokens: int = 56
    comment_tokens: int = 32
    running_tokens: tuple[int, int] = 52, 16
    seed: int = 0


class CrossEncoder(torch.nn.Module):
    """Classifies the mean of the reply's tokens, after they have attended to the comment."""

    def __init__(self, body: Any, outputs: int) -> None:
        super().__init__()
        self.body, self.head = body, torch.nn.Linear(body.config.hidden_size, outputs)

    def forward(
        self, ids: torch.Tensor, segments: torch.Tensor, mask: torch.Tensor | None = None
    ) -> tuple[torch.Tensor, torch.Tensor]:
        """The scores, and the features that they are read from."""
        has_segments = getattr(self.body.config, "type_vocab_size", 0) > 1
        extra = {"token_type_ids": segments} if has_segments else {}
        hidden = self.body(ids, attention_mask=mask, **extra).last_hidden_state
        in_reply = (1 - segments).unsqueeze(-1).to(hidden.dtype)
        features = (hidden * in_reply).sum(1) / in_reply.sum(1)
        return self.head(features), features


def fine_tune(
    model: CrossEncoder, inputs: Sequence[Encoded], targets: Floats, recipe: EncoderRecipe
) -> None:
    device = "cuda" if torch.cuda.is_available() else "cpu"
    model.to(device).train()
    # Most words are too rare in a small set for their embeddings to gain anything.
    model.body.get_input_embeddings().requires_grad_(False)
    for name, module in model.named_modules():
        if isinstance(module, torch.nn.Dropout) and "attention.self" in name:
            module.p = 0.0  # It would rule out the fused attention kernel.
    optimizer = torch.optim.AdamW(_parameter_groups(model, recipe), fused=True)
    random, lengths = np.random.default_rng(recipe.seed), np.array([len(ids) for ids, _ in inputs])
    batches = [
        rows
        for _ in range(recipe.epochs)
        for rows in similar_batches(np.arange(len(inputs)), lengths, recipe.batch_size, random)
    ]
    with progress("Training steps", len(batches)) as advance:
        for step, rows in enumerate(batches, 1):
            scores, _ = model(*(each.to(device) for each in _padded([inputs[row] for row in rows])))
            wanted = torch.tensor(targets[rows], dtype=torch.float32, device=device)
            torch.nn.functional.cross_entropy(scores, wanted).backward()
            torch.nn.utils.clip_grad_norm_(model.parameters(), 1.0)
            for group in optimizer.param_groups:
                group["lr"] = group["peak"] * rate_at(step, len(batches), recipe.warmup)
            optimizer.step()
            optimizer.zero_grad()
            advance(1)
    model.to("cpu").eval()


def export(model: CrossEncoder, example: Encoded, path: Path) -> None:
    """One pair a call, of any length, with 8-bit weights."""
    ids, segments, _ = _padded([example])
    names = ["ids", "segments"]
    model.body.set_attn_implementation("eager")
    with tempfile.TemporaryDirectory() as scratch, warnings.catch_warnings(action="ignore"):
        full, folded = Path(scratch) / "float.onnx", Path(scratch) / "folded.onnx"
        torch.onnx.export(
            model.eval(),
            (ids, segments),
            full,
            input_names=names,
            output_names=["scores", "features"],
            dynamic_axes={name: {1: "tokens"} for name in names},
            opset_version=20,
            dynamo=False,
        )
        quant_pre_process(full, folded, skip_symbolic_shape=True)
        # Without VNNI, x86 sums two 8-bit products in 16 bits; 7-bit weights cannot overflow that.
        quantize_dynamic(
            folded, path, per_channel=True, reduce_range=True, weight_type=QuantType.QInt8
        )


def _parameter_groups(model: CrossEncoder, recipe: EncoderRecipe) -> list[dict[str, Any]]:
    layers: int = model.body.config.num_hidden_layers

    def pace(name: str) -> float:
        if name.startswith("head."):
            return _HEAD_RATE
        layer = re.search(r"layers?\.(\d+)", name)
        return recipe.layer_decay ** (layers - 1 - int(layer[1]) if layer else layers)

    return [
        {
            "params": [weight],
            "peak": recipe.learning_rate * pace(name),
            "weight_decay": 0.01 * (weight.ndim > 1),
        }
        for name, weight in model.named_parameters()
        if weight.requires_grad
    ]


def _padded(inputs: Sequence[Encoded]) -> tuple[torch.Tensor, torch.Tensor, torch.Tensor]:
    ids = pad_sequence([torch.tensor(each) for each, _ in inputs], batch_first=True)
    positions = torch.arange(ids.shape[1])
    segments = positions >= torch.tensor([[reply_length] for _, reply_length in inputs])
    mask = positions < torch.tensor([[len(each)] for each, _ in inputs])
    return ids, segments.long(), mask.long()
