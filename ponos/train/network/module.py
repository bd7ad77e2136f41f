"""The network in torch: a pretrained encoder, with a head for reactions and one for reception."""

import math
import re
from typing import Any

import torch
from torch import Tensor, nn
from transformers import AutoModel

from ponos.errors import InputError
from ponos.llm.loading import best_dtype, load_pretrained
from ponos.network.layout import Layout, Marks, Role, load_tokenizer
from ponos.records import REACTIONS
from ponos.train.network.recipe import NetworkRecipe

# Reception has two outputs: as a model would judge it, and as replies showed it.
RECEPTIONS = 2
_HEAD_WIDTH = 256
ADAPTER_SCALE = 2.0
_ROLE_SCALE = 0.2  # Of a word's embedding: enough to tell the texts apart, and not to garble them.


class Network(nn.Module):
    def __init__(self, body: Any) -> None:
        super().__init__()
        width = body.config.hidden_size
        self.body = body
        words = body.get_input_embeddings().weight.detach().float()
        marks = torch.randn(len(Role), words.shape[1]) * words.std() * _ROLE_SCALE
        marks[Role.COMMENT] = 0
        self.roles = nn.Parameter(marks)
        self.reaction = nn.Linear(width, len(REACTIONS))
        self.reception = ReceptionHead(width)
        # RoBERTa and its kin count positions from just past their padding token.
        self._first_position = getattr(body.embeddings, "padding_idx", -1) + 1

    def forward(
        self,
        ids: Tensor,
        roles: Tensor,
        positions: Tensor,
        segments: Tensor,
        trunks: Tensor,
        branch_segments: Tensor,
        branch_trunks: Tensor,
    ) -> tuple[Tensor, Tensor, Tensor]:
        """`Rows` to each branch's reaction scores, reception scores and features."""
        words = self.body.get_input_embeddings()(ids)
        keys = segments[:, None, None, :]
        sees = (keys == segments[:, None, :, None]) | (keys == trunks[:, None, :, None])
        hidden = self.body(
            inputs_embeds=words + self.roles[roles].to(words.dtype),
            position_ids=positions + self._first_position,
            attention_mask=(~sees).to(words.dtype) * -1e4,
        ).last_hidden_state
        with torch.autocast(ids.device.type, enabled=False):
            in_branch = segments == branch_segments[:, None, None]
            in_comment = (segments == branch_trunks[:, None, None]) & (roles == int(Role.COMMENT))
            branch, comment = _means(hidden.float(), torch.stack([in_branch, in_comment], dim=2))
            # A lone row is multiplied by another kernel, which rounds otherwise. So none is alone.
            branch, comment = (nn.functional.pad(each, (0, 0, 0, 1)) for each in (branch, comment))
            outputs = self.reaction(branch), self.reception(comment, branch), comment + branch
            return outputs[0][:-1], outputs[1][:-1], outputs[2][:-1]


class ReceptionHead(nn.Module):
    """The product lets an audience reverse a stance, which attention alone is slow to learn."""

    def __init__(self, width: int) -> None:
        super().__init__()
        self.comment = nn.Linear(width, 2 * _HEAD_WIDTH)
        self.audience = nn.Linear(width, 2 * _HEAD_WIDTH)
        self.output = nn.Linear(2 * _HEAD_WIDTH, RECEPTIONS)

    def forward(self, comment: Tensor, audience: Tensor) -> Tensor:
        said, heard = self.comment(comment), self.audience(audience)
        summed = nn.functional.gelu(said[:, :_HEAD_WIDTH] + heard[:, :_HEAD_WIDTH])
        product = said[:, _HEAD_WIDTH:] * heard[:, _HEAD_WIDTH:]
        scores: Tensor = self.output(torch.cat([summed, product], dim=1))
        return scores


class LowRank(nn.Module):
    """y = base(x) + scale · x · downᵀ · upᵀ (LoRA: Hu et al. 2021).

    peft's layer takes a fifth longer on a CPU: it casts and adds in passes of their own.
    """

    def __init__(self, base: nn.Linear, rank: int) -> None:
        super().__init__()
        self.base = base
        bound = 1 / math.sqrt(base.in_features)
        self.down = nn.Parameter(torch.empty(rank, base.in_features).uniform_(-bound, bound))
        self.up = nn.Parameter(torch.zeros(base.out_features, rank))

    def forward(self, inputs: Tensor) -> Tensor:
        flat = inputs.flatten(0, -2)
        down, up = (each.to(flat.dtype) for each in self.factors())
        outputs: Tensor = self.base(flat).addmm_(flat @ down.T, up.T)
        return outputs.view(*inputs.shape[:-1], -1)

    def factors(self) -> tuple[Tensor, Tensor]:
        """Their product, `up @ down`, is the change of the weights."""
        return self.down, self.up * ADAPTER_SCALE


def new_network(recipe: NetworkRecipe) -> tuple[Network, Layout]:
    """The base encoder with blank heads, and how it reads in training."""
    torch.manual_seed(recipe.seed)
    body, source = load_pretrained(
        AutoModel,
        recipe.base,
        dtype=best_dtype() if recipe.rank else torch.float32,
        attn_implementation="eager",  # On a CPU, the fused kernel trains more slowly.
        **({"num_hidden_layers": recipe.layers} if recipe.layers else {}),
    )
    if None in (source.cls_token_id, source.sep_token_id, getattr(body, "embeddings", None)):
        raise InputError(f"{recipe.base} is not a BERT-style encoder")
    body.pooler = None
    # Most words are too rare in the lessons for their embeddings to gain anything.
    body.get_input_embeddings().requires_grad_(False)
    network = Network(body)
    if recipe.rank:
        _add_adapters(body, recipe.rank, recipe.frozen_layers)
        network.roles.requires_grad_(False)  # Or gradients would run through the frozen layers.
    marks = Marks(start=source.cls_token_id, separator=source.sep_token_id)
    return network, Layout(load_tokenizer(source.backend_tokenizer.to_str()), marks, recipe.reading)


def _add_adapters(body: nn.Module, rank: int, frozen_layers: int) -> None:
    body.requires_grad_(False)
    for name, module in list(body.named_modules()):
        layer = layer_of(name)
        if isinstance(module, nn.Linear) and layer is not None and layer >= frozen_layers:
            body.set_submodule(name, LowRank(module, rank))


def layer_of(name: str) -> int | None:
    found = re.search(r"layers?\.(\d+)", name)
    return int(found[1]) if found else None


def _means(hidden: Tensor, members: Tensor) -> tuple[Tensor, ...]:
    """For each of `members` [branches, rows, groups, tokens], its group's mean [branches, width].

    A sum runs over the branch's own row alone, so other rows cannot change its rounding.
    """
    weights = members.to(hidden.dtype)
    own_rows, weights = weights.sum((2, 3)).argmax(1), weights.sum(1)
    return (weights @ hidden[own_rows] / weights.sum(2, keepdim=True)).unbind(1)
