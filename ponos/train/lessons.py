"""Turns examples into what a simulator is taught: a prompt, and how it should go on."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ponos.llm.prompts import SimulatorFormat
from ponos.records import NEGATIVE, Example, Neighbour
from ponos.train.data import is_hateful

# `reactions` is the soft target for the first token: the mean label of all the comment's replies,
# of which `negatives` in `replies` are negative. An empty completion teaches that target alone.
COLUMNS = {
    "prompt": str,
    "completion": str,
    "reactions": [float],
    "negatives": int,
    "replies": int,
    "chars": int,
}


@dataclass(frozen=True)
class Tokenised:
    """The loss covers `ids[start:]`."""

    ids: list[int]
    start: int


def lessons(
    example: Example, layout: SimulatorFormat, top: int, neighbours: Sequence[Neighbour] = ()
) -> Iterator[dict[str, Any]]:
    prompt = layout.prompt(example.comment, neighbours)
    replies = [reply for reply in example.replies if reply.label or not layout.reactions]
    labels = [reply.label for reply in replies if reply.label and layout.reactions]
    completions = [
        layout.completion(reply.text, reply.label.reaction if reply.label else None)
        for reply in replies[:top]
    ]
    if is_hateful(example.source):
        completions = [""] if labels else []
    target = np.mean([label.probabilities for label in labels], axis=0).tolist() if labels else []
    for completion in completions:
        yield {
            "prompt": prompt,
            "completion": completion,
            "reactions": target,
            "negatives": sum(label.reaction in NEGATIVE for label in labels),
            "replies": len(labels),
            "chars": len(prompt) + len(completion),
        }


def tokenise(tokenizer: Any, prompt: str, completion: str, max_tokens: int) -> Tokenised:
    """The prompt is tokenised alone, as it is when served, so training sees those very tokens."""
    context = tokenizer(prompt).input_ids
    ending = []
    if completion:
        reply = tokenizer(completion, add_special_tokens=False).input_ids
        ending = [*reply[: max_tokens // 2], tokenizer.eos_token_id]
    if (excess := len(context) + len(ending) - max_tokens) > 0:
        first = int(context[0] == tokenizer.bos_token_id)
        del context[first : first + excess]
    return Tokenised(context + ending, len(context))
