"""The network's losses, and its training loop, which resumes to the same weights."""

import hashlib
import logging
from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import torch
from torch import Tensor
from torch.nn.functional import binary_cross_entropy_with_logits as binary_loss

from ponos.errors import InputError
from ponos.llm.loading import best_dtype
from ponos.support.arrays import Floats
from ponos.support.chunks import batched
from ponos.support.files import atomic_file
from ponos.support.progress import progress
from ponos.train.network.module import Network, layer_of
from ponos.train.network.packing import Batch
from ponos.train.network.recipe import NetworkRecipe
from ponos.train.schedule import rate_at

_log = logging.getLogger(__name__)

_TOKENS_A_LESSON = 50  # Only a scale: it makes the loss about that of one lesson.


def loss_of(
    network: Network, batch: Batch, meanings: Mapping[str, Floats], reaction_weight: float
) -> Tensor:
    """Cross-entropy on reactions and on reception, and on which of two comments does worse.

    Without the last, a network learns neither negation nor audience.
    """
    device = network.roles.device
    reactions, reception, _ = network(*_tensors(batch.inputs(), device))
    targets = _tensors(batch.targets(meanings), device)
    answered, labels, meant, shares, weights, pairs, pair_weights = targets
    covered = (meant * reactions.softmax(dim=1)[answered, None]).sum(dim=2)
    total = -reaction_weight * (labels * covered.clamp(min=1e-9).log()).sum()
    total += binary_loss(reception, shares, weights, reduction="sum")
    higher, lower = pairs.T
    odds = shares[:, :1].logit(eps=0.01)
    wanted = (odds[higher] - odds[lower]).sigmoid().expand(-1, reception.shape[1])
    gaps = reception[higher] - reception[lower]
    total += binary_loss(gaps, wanted, pair_weights[:, None], reduction="sum")
    scaled: Tensor = total * _TOKENS_A_LESSON / (batch.width * len(batch.rows))
    return scaled


def fit(
    network: Network,
    batches: Sequence[Batch],
    meanings: Mapping[str, Floats],
    recipe: NetworkRecipe,
    checkpoint: Path,
) -> None:
    device = "cuda" if torch.cuda.is_available() else "cpu"
    # No dropout: a few passes hardly overfit, and its one random stream cannot be shared out.
    network.to(device).eval()
    trained = {name: each for name, each in network.named_parameters() if each.requires_grad}
    weights = list(trained.values())
    optimizer = torch.optim.AdamW(_groups(network, recipe), betas=(0.9, 0.98), fused=True)
    steps = list(batched(batches, recipe.accumulation))
    saved = _Checkpoint(checkpoint, _fingerprint(batches, meanings, recipe), trained, optimizer)
    mixed = not recipe.rank and best_dtype() is torch.bfloat16

    def gradients(batch: Batch) -> tuple[Tensor, ...]:
        with torch.autocast(device, torch.bfloat16, enabled=mixed):
            loss = loss_of(network, batch, meanings, recipe.reaction_weight)
        return torch.autograd.grad(loss / recipe.accumulation, weights, materialize_grads=True)

    done = saved.resume()
    with _workers(device) as pool, progress("Training steps", len(steps)) as advance:
        advance(done)
        for number, step in enumerate(steps[done:], done + 1):
            for weight, *parts in zip(weights, *pool.map(gradients, step), strict=True):
                weight.grad = sum(parts[1:], parts[0])
            torch.nn.utils.clip_grad_norm_(weights, 1.0)
            for group in optimizer.param_groups:
                group["lr"] = group["peak"] * rate_at(number, len(steps), recipe.warmup)
            optimizer.step()
            optimizer.zero_grad()
            advance(1)
            if number % recipe.checkpoint_steps == 0 or number == len(steps):
                saved.write(number)
    network.to("cpu")


class _Checkpoint(NamedTuple):
    path: Path
    fingerprint: str
    weights: Mapping[str, Tensor]
    optimizer: torch.optim.Optimizer

    def write(self, step: int) -> None:
        state = {"weights": dict(self.weights), "optimizer": self.optimizer.state_dict()}
        with atomic_file(self.path) as draft:
            torch.save(state | {"step": step, "fingerprint": self.fingerprint}, draft)

    def resume(self) -> int:
        """The number of steps that are done."""
        if not self.path.exists():
            return 0
        state = torch.load(self.path, "cpu", weights_only=True)
        if state["fingerprint"] != self.fingerprint:
            raise InputError(
                f"{self.path.parent} is from a run with other data or another recipe: "
                "remove it to start again"
            )
        with torch.no_grad():
            for name, weight in self.weights.items():
                weight.copy_(state["weights"][name])
        self.optimizer.load_state_dict(state["optimizer"])
        _log.info("Resuming after step %d", state["step"])
        return int(state["step"])


@contextmanager
def _workers(device: str) -> Iterator[ThreadPoolExecutor]:
    """A batch for each core. Threads that share one batch spin whenever a core is taken away."""
    threads = torch.get_num_threads()
    torch.set_num_threads(1)
    try:
        with ThreadPoolExecutor(threads if device == "cpu" else 1) as pool:
            yield pool
    finally:
        torch.set_num_threads(threads)


def _groups(network: Network, recipe: NetworkRecipe) -> list[dict[str, Any]]:
    layers: int = network.body.config.num_hidden_layers

    def peak(name: str) -> float:
        if not name.startswith("body."):
            return recipe.head_rate
        layer = layer_of(name)
        depth = layers if layer is None else layers - 1 - layer
        return recipe.learning_rate * recipe.layer_decay**depth

    return [
        {"params": [weight], "peak": peak(name), "weight_decay": 0.01 * (weight.ndim > 1)}
        for name, weight in network.named_parameters()
        if weight.requires_grad
    ]


def _fingerprint(
    batches: Sequence[Batch], meanings: Mapping[str, Floats], recipe: NetworkRecipe
) -> str:
    digest = hashlib.sha256(
        recipe.model_dump_json(exclude={"running", "round_by_token", "checkpoint_steps"}).encode()
    )
    for batch in batches:
        for array in (batch.inputs().ids, *batch.targets(meanings)):
            digest.update(array.tobytes())
    return digest.hexdigest()


def _tensors(arrays: Sequence[Any], device: torch.device) -> list[Tensor]:
    tensors = (torch.from_numpy(each).to(device) for each in arrays)
    return [each.float() if each.is_floating_point() else each for each in tensors]
