"""A model in this process, through transformers."""

import threading
from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import takewhile
from pathlib import Path

import torch
from transformers import DynamicCache

from ponos.errors import InputError
from ponos.llm.backend import Prompt, Sampling, first_tokens, normalised
from ponos.llm.decoding import decode, last_logits, left_padded
from ponos.llm.loading import best_dtype, four_bit, load_merged
from ponos.manifest import FILE_NAME, Manifest
from ponos.support.chunks import batched

_ROWS_AT_ONCE = 40
_CPU_PROMPTS_AT_ONCE = 4  # More would only add padding.


class LongPromptError(InputError):
    """Limits count characters, and a wall of emoji has several tokens to each."""


class LocalBackend:
    """Safe to share between threads, which take turns."""

    def __init__(self, base: str, adapter: Path | None = None) -> None:
        self.name = Path(base).name
        loading = (
            four_bit(best_dtype()) if _learnt_in_four_bits(adapter) else {"dtype": best_dtype()}
        )
        self._model, self._tokenizer = load_merged(
            base, adapter, device_map="auto" if torch.cuda.is_available() else None, **loading
        )
        self._lock = threading.Lock()
        eos = self._model.generation_config.eos_token_id
        pieces = self._tokenizer.batch_decode([[id_] for id_ in range(len(self._tokenizer))])
        self._stops = {
            self._tokenizer.eos_token_id,
            *(eos if isinstance(eos, list) else [eos] if eos is not None else []),
            *(id_ for id_, piece in enumerate(pieces) if "\n" in piece),
        }
        self._cache, self._cached = DynamicCache(), list[int]()

    def sample(self, prompts: Sequence[str], sampling: Sampling) -> list[list[str]]:
        with self._lock, torch.inference_mode():
            groups = batched(prompts, max(1, _ROWS_AT_ONCE // sampling.count))
            return [texts for group in groups for texts in self._sample(group, sampling)]

    def choose(self, prompts: Sequence[Prompt], options: Sequence[str]) -> list[list[float] | None]:
        with self._lock, torch.inference_mode():
            tokenised = self._tokenizer(list(options), add_special_tokens=False).input_ids
            ids = first_tokens(options, tokenised)
            found: list[list[float] | None] = [None] * len(prompts)
            for row, logits in self._next_logits(prompts):
                found[row] = normalised(logits.float().softmax(-1)[ids].tolist())
            return found

    def _next_logits(self, prompts: Sequence[Prompt]) -> Iterator[tuple[int, torch.Tensor]]:
        """For each prompt that fits. Chats share a long prefix; plain prompts are read together."""
        encoded = {}
        for row, prompt in enumerate(prompts):
            with suppress(LongPromptError):
                encoded[row] = self._encode(prompt, 1)
        if not all(isinstance(prompt, str) for prompt in prompts):
            yield from ((row, self._after_prefix(ids)) for row, ids in encoded.items())
            return
        at_once = _CPU_PROMPTS_AT_ONCE if self._model.device.type == "cpu" else _ROWS_AT_ONCE
        for rows in batched(sorted(encoded, key=lambda row: len(encoded[row])), at_once):
            ids, mask = left_padded([encoded[row] for row in rows], self._model.device)
            yield from zip(rows, last_logits(self._model, ids, mask), strict=True)

    def _sample(self, prompts: Sequence[str], sampling: Sampling) -> list[list[str]]:
        encoded = [self._encode(prompt, sampling.max_tokens) for prompt in prompts]
        seeds = [sampling.seed_for(prompt) for prompt in prompts]
        drawn = decode(self._model, encoded, seeds, sampling, self._stops)
        texts = self._tokenizer.batch_decode(drawn, skip_special_tokens=True)
        return list(batched((text.partition("\n")[0] for text in texts), sampling.count))

    def _after_prefix(self, ids: list[int]) -> torch.Tensor:
        """The next token's logits. A prefix shared with the last prompt is not reread."""
        same = takewhile(lambda pair: pair[0] == pair[1], zip(ids[:-1], self._cached, strict=False))
        shared = sum(1 for _ in same)
        if shared == 0:
            self._cache = DynamicCache()
        elif surplus := self._cache.get_seq_length() - shared:
            self._cache.crop(-surplus)
        self._cached = []  # Nothing is trusted if the forward pass is interrupted.
        fresh = torch.tensor([ids[shared:]], device=self._model.device)
        output = self._model(fresh, cache=self._cache, use_cache=True, logits_to_keep=1)
        self._cached = ids
        logits: torch.Tensor = output.logits[0, -1]
        return logits

    def _encode(self, prompt: Prompt, room: int) -> list[int]:
        if isinstance(prompt, str):
            ids = self._tokenizer(prompt).input_ids
        elif self._tokenizer.chat_template:
            ids = self._tokenizer.apply_chat_template(prompt, add_generation_prompt=True).input_ids
        else:
            raise InputError(f"{self.name} has no chat template; few_shot needs an instruct model")
        limit = self._model.config.get_text_config().max_position_embeddings
        if len(ids) + room > limit:
            raise LongPromptError(
                f"a prompt of {len(ids)} tokens does not fit {self.name}'s {limit}"
            )
        return list(ids)


def _learnt_in_four_bits(adapter: Path | None) -> bool:
    if not (adapter and (adapter / FILE_NAME).is_file()):
        return False
    return bool(Manifest.read(adapter).settings.get("recipe", {}).get("quantise"))
