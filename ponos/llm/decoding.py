"""Samples continuations of several prompts at once.

transformers' `generate` would share one random stream across the batch, penalise the padding as a
repeat, read each prompt once a sample, and carry finished rows to the end.
"""

import random
from collections.abc import Collection, Sequence
from typing import Any

import torch
from torch.nn.utils.rnn import pad_sequence
from transformers import DynamicCache

from ponos.llm.backend import Sampling


def decode(
    model: Any,
    prompts: Sequence[list[int]],
    seeds: Sequence[int],
    sampling: Sampling,
    stops: Collection[int],
) -> list[list[int]]:
    """`sampling.count` runs of token ids for each prompt in turn, each with its stop token."""
    ids, mask = left_padded(prompts, model.device)
    streams = [random.Random(seed + at) for seed in seeds for at in range(sampling.count)]
    drawn: list[list[int]] = [[] for _ in streams]
    live = list(range(len(streams)))
    # For each live sample, the row of the last forward pass that it goes on from.
    sources = [sample // sampling.count for sample in live]
    cache = DynamicCache()
    while live:
        logits = last_logits(model, ids, mask, cache)
        going = []
        for sample, row in zip(live, sources, strict=True):
            seen = prompts[sample // sampling.count] + drawn[sample]
            drawn[sample].append(draw_token(logits[row], seen, sampling, streams[sample]))
            if drawn[sample][-1] not in stops and len(drawn[sample]) < sampling.max_tokens:
                going.append((sample, row))

        live, rows = [sample for sample, _ in going], [row for _, row in going]
        if rows != list(range(len(mask))):
            kept = torch.tensor(rows, dtype=torch.long, device=model.device)
            cache.batch_select_indices(kept)
            mask = mask[kept]
        mask = torch.nn.functional.pad(mask, (0, 1), value=1)
        ids = torch.tensor([drawn[sample][-1:] for sample in live], device=model.device)
        sources = list(range(len(live)))
    return drawn


def left_padded(
    prompts: Sequence[list[int]], device: torch.device
) -> tuple[torch.Tensor, torch.Tensor]:
    """The ids, and their attention mask."""
    ids, mask = (
        pad_sequence(rows, batch_first=True, padding_side="left").to(device)
        for rows in ([torch.tensor(p) for p in prompts], [torch.ones(len(p)) for p in prompts])
    )
    return ids, mask.long()


def last_logits(
    model: Any, ids: torch.Tensor, mask: torch.Tensor, cache: DynamicCache | None = None
) -> torch.Tensor:
    """One row for each of `ids`. `mask` covers what is in `cache` too."""
    output = model(
        ids,
        attention_mask=mask,
        position_ids=(mask.cumsum(1) - 1).clamp(min=0)[:, -ids.shape[1] :],
        cache=cache,
        use_cache=cache is not None,
        # With a plain 1 the last states are a strided view, and torch copies the head for each row.
        logits_to_keep=torch.tensor([ids.shape[1] - 1]),
    )
    logits: torch.Tensor = output.logits[:, -1].float().cpu()
    return logits


def draw_token(
    logits: torch.Tensor, seen: Sequence[int], sampling: Sampling, stream: random.Random
) -> int:
    """Repetition penalty (Keskar et al. 2019), then temperature, then nucleus sampling."""
    logits, penalty = logits.clone(), sampling.repetition_penalty
    repeats = logits[list(seen)]
    logits[list(seen)] = torch.where(repeats > 0, repeats / penalty, repeats * penalty)
    chances = (logits / sampling.temperature).softmax(0)
    totals = chances.cumsum(0)
    while True:  # Drawing until a token is in the nucleus spares sorting the vocabulary.
        token = int(torch.searchsorted(totals, stream.random() * totals[-1]))
        if (chances * (chances > chances[token])).sum() < sampling.top_p:
            return token
