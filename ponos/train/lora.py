"""The LoRA training loop, on any number of processes under accelerate.

The loss is the mean cross-entropy of the reply's tokens, plus, for the `reaction` objective,
`reaction_weight` times the cross-entropy of the first token against the replies' mean label.
"""

import logging
import math
import os
from collections.abc import Sequence
from contextlib import nullcontext
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import torch
from accelerate import Accelerator
from peft import LoraConfig, get_peft_model
from torch.distributed.checkpoint import state_dict as sharded
from torch.distributed.fsdp import FSDPModule
from torch.nn import functional
from torch.nn.utils.rnn import pad_sequence
from transformers import AutoModelForCausalLM, Conv1D

from ponos.errors import InputError, PonosError
from ponos.llm.backend import first_tokens
from ponos.llm.loading import best_dtype, four_bit, load_pretrained
from ponos.llm.prompts import REACTION_WORDS
from ponos.support.chunks import batched
from ponos.support.files import atomic_file
from ponos.support.progress import progress
from ponos.text.features import Ints
from ponos.train.lessons import tokenise
from ponos.train.recipe import Recipe
from ponos.train.schedule import rate_at, similar_batches

_log = logging.getLogger(__name__)

_ADAPTER_ONLY = sharded.StateDictOptions(
    full_state_dict=True, ignore_frozen_params=True, strict=False
)


@dataclass(frozen=True)
class _Batch:
    """Positions index the flattened [rows, length] grid; each predicts the token after it."""

    ids: torch.Tensor
    text_positions: torch.Tensor
    reaction_positions: torch.Tensor
    reactions: torch.Tensor


class LoraTrainer:
    """`lessons` are data sets with the columns of `ponos.train.lessons`, read from disk by row."""

    def __init__(self, recipe: Recipe, accelerator: Accelerator) -> None:
        _check_joined(accelerator)
        self._recipe, self._accelerator = recipe, accelerator
        torch.manual_seed(recipe.seed)
        base, self._tokenizer = load_pretrained(
            AutoModelForCausalLM, recipe.base, **self._loading()
        )
        for module in base.modules():
            if isinstance(module, torch.nn.Dropout):  # GPT-2's: slow, and of no use when frozen.
                module.p = 0.0
            # Or the first validation repacks 4-bit weights for a kernel that has no gradient.
            if hasattr(module, "support_avx512bf16_for_cpu"):
                module.support_avx512bf16_for_cpu = False
        if recipe.gradient_checkpointing:
            base.activation_checkpointing_enable({"use_reentrant": False})
        self.config = LoraConfig(
            r=recipe.rank,
            lora_alpha=recipe.alpha,
            lora_dropout=recipe.dropout,
            target_modules="all-linear",
            exclude_modules=_bottom_layers(base, recipe.frozen_layers),
            fan_in_fan_out=any(isinstance(module, Conv1D) for module in base.modules()),
            task_type="CAUSAL_LM",
        )
        model = get_peft_model(base, self.config)
        self._mixed = base.dtype is torch.bfloat16 and not recipe.quantise
        for module in model.modules():
            if self._mixed and hasattr(module, "cast_input_dtype_enabled"):
                # Or each input is copied to float32.
                module.cast_input_dtype_enabled = False  # type: ignore[assignment]
        self.peft_model = model
        trainable = [weight for weight in model.parameters() if weight.requires_grad]
        optimizer = torch.optim.AdamW(trainable, recipe.learning_rate, weight_decay=0.0)
        self._model, self._optimizer = accelerator.prepare(model, optimizer)

        # The output layer is the costliest, so it is run only where there is loss.
        self._positions = torch.empty(0)
        base.get_output_embeddings().register_forward_pre_hook(
            lambda _, inputs: inputs[0].flatten(0, 1)[self._positions]
        )
        words = self._tokenizer(list(REACTION_WORDS), add_special_tokens=False).input_ids
        self._reaction_ids = (
            first_tokens(REACTION_WORDS, words) if recipe.objective == "reaction" else []
        )

    def train(self, lessons: Any, checkpoint: Path, validation: Any = ()) -> int:
        """Run every step, going on from `checkpoint` if that exists, and return their number."""
        recipe, steps = self._recipe, self._plan(lessons)
        done = self._restore(checkpoint) if checkpoint.exists() else 0
        self._model.train()
        losses = []
        with progress("Training steps", len(steps)) as advance:
            advance(done)
            for step, batches in enumerate(steps[done:], done + 1):
                # Seeded by step, so that dropout after a resume is that of an unbroken run.
                torch.manual_seed(recipe.seed + step)
                rate = recipe.learning_rate * rate_at(step, len(steps), recipe.warmup)
                losses.append(self._step(lessons, batches, rate))
                self._accelerator.log({"loss": losses[-1], "learning_rate": rate}, step)
                advance(1)
                if step % recipe.checkpoint_steps == 0 or step == len(steps):
                    self._save(checkpoint, step)
                    self._say("step %d of %d: loss %.3f", step, len(steps), np.mean(losses))
                    losses.clear()
                    if step < len(steps):
                        self._validate(validation, step)
        return len(steps)

    @torch.no_grad()
    def evaluate(self, lessons: Any) -> tuple[float | None, np.ndarray]:
        """The loss a reply token, and each lesson's reaction probabilities."""
        self._model.eval()
        loss, tokens, probabilities = 0.0, 0, []
        for rows in batched(range(len(lessons)), self._recipe.batch_size):
            batch = self._collate(lessons[rows])
            text_loss, reaction_logits = self._forward(batch)
            loss, tokens = loss + text_loss.item(), tokens + len(batch.text_positions)
            probabilities += reaction_logits[:, self._reaction_ids].softmax(-1).tolist()
        return loss / tokens if tokens else None, np.array(probabilities)

    def adapter_weights(self) -> dict[str, Any]:
        """Gathered from all processes, each of which must call this."""
        return dict(sharded.get_model_state_dict(self._model, options=_ADAPTER_ONLY))

    def _validate(self, lessons: Any, step: int) -> None:
        if loss := self.evaluate(lessons)[0]:
            self._accelerator.log({"validation_loss": loss}, step)
            self._say("validation loss %.3f", loss)
        self._model.train()

    def _loading(self) -> dict[str, Any]:
        precision = self._recipe.precision
        dtype = best_dtype() if precision == "auto" else getattr(torch, precision)
        loading = four_bit(dtype) if self._recipe.quantise else {"dtype": dtype}
        # On a CPU, the fused kernel trains more slowly.
        return loading | ({} if torch.cuda.is_available() else {"attn_implementation": "eager"})

    def _plan(self, lessons: Any) -> list[list[Ints]]:
        """The batches of each step. Every process computes the same plan."""
        recipe, random = self._recipe, np.random.default_rng(self._recipe.seed)
        lengths = lessons.data.column("chars").to_numpy()
        rows = random.permutation(len(lengths))[: recipe.max_examples]
        batches = [
            batch
            for _ in range(recipe.epochs)
            for batch in similar_batches(rows, lengths, recipe.batch_size, random)
        ]
        per_step = recipe.accumulation * self._accelerator.num_processes
        # Processes must make equally many passes, so the last step is filled from the first.
        batches += [batches[at % len(batches)] for at in range(-len(batches) % per_step)]
        return list(batched(batches, per_step))

    def _step(self, lessons: Any, batches: Sequence[Ints], rate: float) -> float:
        accelerator = self._accelerator
        share = batches[accelerator.process_index :: accelerator.num_processes]
        own = [self._collate(lessons[rows]) for rows in share]
        counts = [[len(batch.text_positions), len(batch.reactions)] for batch in own]
        # Averaged over processes, as their gradients will be.
        own_counts = torch.tensor(counts, dtype=torch.float, device=accelerator.device).sum(0)
        tokens, reactions = accelerator.reduce(own_counts, "mean").clamp(min=1e-9)

        total = torch.zeros((), device=accelerator.device)
        for batch in own:
            with nullcontext() if batch is own[-1] else accelerator.no_sync(self._model):
                text_loss, reaction_logits = self._forward(batch)
                loss = text_loss / tokens
                if self._reaction_ids:
                    log_p = reaction_logits.log_softmax(-1)[:, self._reaction_ids]
                    loss -= (
                        self._recipe.reaction_weight * (batch.reactions * log_p).sum() / reactions
                    )
                accelerator.backward(loss)
            total += loss.detach()
        mean_loss = float(accelerator.reduce(total, "mean"))
        if not math.isfinite(mean_loss):
            raise PonosError("the loss is no longer finite: lower the recipe's learning_rate")
        accelerator.clip_grad_norm_(self._model.parameters(), 1.0)
        for group in self._optimizer.param_groups:
            group["lr"] = rate
        self._optimizer.step()
        self._optimizer.zero_grad()
        return mean_loss

    def _forward(self, batch: _Batch) -> tuple[torch.Tensor, torch.Tensor]:
        """The summed loss of the reply tokens, and the logits at the reaction positions."""
        self._positions = torch.cat([batch.text_positions, batch.reaction_positions])
        with torch.autocast(batch.ids.device.type, torch.bfloat16, enabled=self._mixed):
            # Padding is on the right, where causal attention never looks: no mask is needed.
            logits = self._model(input_ids=batch.ids, use_cache=False).logits
        text, reactions = logits.split([len(batch.text_positions), len(batch.reaction_positions)])
        following = batch.ids.flatten()[batch.text_positions + 1]
        return functional.cross_entropy(text.float(), following, reduction="sum"), reactions.float()

    def _collate(self, rows: dict[str, list[Any]]) -> _Batch:
        texts = zip(rows["prompt"], rows["completion"], strict=True)
        examples = [tokenise(self._tokenizer, *each, self._recipe.max_tokens) for each in texts]
        ids = pad_sequence([torch.tensor(example.ids) for example in examples], batch_first=True)
        # Chosen by position and never by token id, so the closing EOS is always learnt.
        text: list[int] = []
        reaction: list[int] = []
        for row, example in enumerate(examples):
            first, end = (row * ids.shape[1] + at - 1 for at in (example.start, len(example.ids)))
            if self._reaction_ids:
                reaction.append(first)
            text += range(first + bool(self._reaction_ids), end)
        device = self._accelerator.device
        return _Batch(
            ids.to(device),
            torch.tensor(text, dtype=torch.long, device=device),
            torch.tensor(reaction, dtype=torch.long, device=device),
            torch.tensor(rows["reactions"] if reaction else [], device=device),
        )

    def _save(self, checkpoint: Path, step: int) -> None:
        adapter, moments = sharded.get_state_dict(
            self._model, self._optimizer.optimizer, options=_ADAPTER_ONLY
        )
        if self._accelerator.is_main_process:
            with atomic_file(checkpoint) as draft:
                torch.save({"step": step, "adapter": adapter, "optimizer": moments}, draft)

    def _restore(self, checkpoint: Path) -> int:
        saved = torch.load(checkpoint, map_location="cpu", weights_only=True)
        for module in self._model.modules():
            if isinstance(module, FSDPModule):  # A validation pass leaves the outermost gathered.
                module.reshard()
        sharded.set_state_dict(
            self._model,
            self._optimizer.optimizer,
            model_state_dict=saved["adapter"],
            optim_state_dict=saved["optimizer"],
            options=_ADAPTER_ONLY,
        )
        self._say("Resuming after step %d", saved["step"])
        return int(saved["step"])

    def _say(self, message: str, *values: object) -> None:
        if self._accelerator.is_main_process:
            _log.info(message, *values)


def _check_joined(accelerator: Accelerator) -> None:
    """With no GPU, accelerate lets each process run as the only one, all into the same output."""
    if (launched := int(os.environ.get("LOCAL_WORLD_SIZE", "1"))) > accelerator.num_processes:
        raise InputError(
            f"{launched} processes were launched, and torch finds no GPU to join them on: "
            "install its GPU build, or set ACCELERATE_USE_CPU=true to train on CPUs"
        )


def _bottom_layers(base: Any, count: int) -> str | None:
    """A pattern for the names of their modules."""
    if count >= (layers := base.config.get_text_config().num_hidden_layers):
        raise InputError(f"frozen_layers is {count}, and the base has only {layers} layers")
    return rf".*\.({'|'.join(map(str, range(count)))})\..*" if count else None
