"""Turns examples into what a simulator is taught: a prompt, and how it should go on."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ponos.llm.prompts import SimulatorFormat
from ponos.records import NEGATIVE, REACTIONS, Example, Label, Neighbour
from ponos.text.replies import own_words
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
    "thread": str,
}


@dataclass(frozen=True)
class Tokenised:
    """The loss covers `ids[start:]`."""

    ids: list[int]
    start: int


def lessons(
    example: Example,
    layout: SimulatorFormat,
    top: int,
    neighbours: Sequence[Neighbour] = (),
    ratings: Sequence[float] = (),
) -> Iterator[dict[str, Any]]:
    """`ratings` are better models' guesses of the comment's PONOS."""
    prompt = layout.prompt(example.comment, neighbours)
    replies = [reply for reply in example.replies if reply.label or not layout.reactions]
    labels = [reply.label for reply in replies if reply.label and layout.reactions]
    completions = [
        layout.completion(words, reply.label.reaction if reply.label else None)
        for reply in replies
        if (words := own_words(reply.text, layout.limits.reply))
    ][:top]
    if is_hateful(example.source):
        completions = [""] * min(len(labels), top)
    for completion in completions:
        yield {
            "prompt": prompt,
            "completion": completion,
            "reactions": _target(labels, ratings) if labels else [],
            "negatives": sum(label.reaction in NEGATIVE for label in labels),
            "replies": len(labels),
            "chars": len(prompt) + len(completion),
            "thread": example.thread,
        }


def _target(labels: Sequence[Label], ratings: Sequence[float]) -> list[float]:
    """The mean label. A rating counts as one more reply, whose harmless part is like the rest."""
    total = np.sum([label.probabilities for label in labels], axis=0)
    is_negative = np.array([each in NEGATIVE for each in REACTIONS])
    harmless = np.where(is_negative, 0, total + 1e-3)
    for share in ratings:
        total += share * is_negative + (1 - share) * harmless / harmless.sum()
    shares: list[float] = (total / (len(labels) + len(ratings))).tolist()
    return shares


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
