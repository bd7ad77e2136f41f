"""An instruction-tuned model in this process, asked to answer a chat with one character."""

from collections import defaultdict
from collections.abc import Sequence

import torch

from ponos.errors import InputError
from ponos.llm.backend import THINK, THINK_END, Prompt, normalised
from ponos.llm.local import LocalBackend, LongPromptError

_MOST_BLANKS = 2
_LIKELY_BLANK = 0.05
_ROOM = 16  # Tokens, for blanks and an empty thought.


class LocalChatBackend(LocalBackend):
    """Counts every spelling of an option: "7", " 7", and a blank token followed by "7".

    A reasoning model is given an empty thought, so that an answer still costs one pass.
    """

    def __init__(self, base: str) -> None:
        super().__init__(base)
        if not self._tokenizer.chat_template:
            raise InputError(f"{base} has no chat template: name an instruction-tuned model")
        pieces = self._tokenizer.batch_decode([[id_] for id_ in range(len(self._tokenizer))])
        self._pieces: list[str] = [piece.strip() for piece in pieces]
        self._spelling: dict[str, list[int]] = defaultdict(list)
        for id_, piece in enumerate(self._pieces):
            self._spelling[piece].append(id_)

    def choose(self, prompts: Sequence[Prompt], options: Sequence[str]) -> list[list[float] | None]:
        if absent := [option for option in options if option not in self._spelling]:
            raise InputError(f"{self.name}'s tokenizer has no token for {absent[0]!r}")
        with self._lock, torch.inference_mode():
            return [self._choose(prompt, options) for prompt in prompts]

    def _choose(self, prompt: Prompt, options: Sequence[str]) -> list[float] | None:
        try:
            ids = self._encode(prompt, _ROOM)
        except LongPromptError:
            return None
        if self._tokenizer.decode(ids[-4:]).rstrip().endswith(THINK):
            ids = ids + self._ids_of(f"\n{THINK_END}\n\n")
        chances = self._chances(ids)
        if self._likeliest(chances) == THINK:
            ids = ids + self._ids_of(f"{THINK}\n\n{THINK_END}\n\n")
            chances = self._chances(ids)
        return normalised(self._masses(ids, chances, options, _MOST_BLANKS))

    def _masses(
        self, ids: list[int], chances: torch.Tensor, options: Sequence[str], blanks_left: int
    ) -> list[float]:
        masses = [float(chances[self._spelling[option]].sum()) for option in options]
        if self._likeliest(chances) == "1" and "1" in options:  # It may be the start of "10".
            after = self._chances([*ids, int(chances.argmax())])
            if self._likeliest(after).isdigit():
                masses[options.index("1")] = 0.0
        blanks = self._spelling.get("", [])
        if not (blanks and blanks_left):
            return masses
        blank = blanks[int(chances[blanks].argmax())]
        if (chance := float(chances[blank])) < _LIKELY_BLANK:
            return masses
        longer = [*ids, blank]
        later = self._masses(longer, self._chances(longer), options, blanks_left - 1)
        return [now + chance * then for now, then in zip(masses, later, strict=True)]

    def _chances(self, ids: list[int]) -> torch.Tensor:
        # A model can have more outputs than its tokenizer has tokens.
        return self._after_prefix(ids).float().softmax(-1)[: len(self._pieces)]

    def _likeliest(self, chances: torch.Tensor) -> str:
        return self._pieces[int(chances.argmax())]

    def _ids_of(self, text: str) -> list[int]:
        return list(self._tokenizer(text, add_special_tokens=False).input_ids)
