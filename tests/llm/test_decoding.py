import random
from collections import Counter

import pytest
import torch
from transformers import (
    AutoModelForCausalLM,
    RepetitionPenaltyLogitsProcessor,
    TemperatureLogitsWarper,
    TopPLogitsWarper,
)

from ponos.llm.backend import Sampling
from ponos.llm.decoding import decode, draw_token

PROMPTS = [[0, 5, 6, 7, 8, 9, 10], [0, 11]]


def test_tokens_are_drawn_as_transformers_would_draw_them():
    logits, seen = torch.tensor([2.0, 1.5, 1.0, -0.2, -3.0]), [0, 3, 0]
    expected = logits[None]
    for step in (
        RepetitionPenaltyLogitsProcessor(1.2),
        TemperatureLogitsWarper(0.8),
        TopPLogitsWarper(0.95),
    ):
        expected = step(torch.tensor([seen]), expected)
    stream = random.Random(0)
    counts = Counter(draw_token(logits, seen, Sampling(), stream) for _ in range(4000))
    assert [counts[token] / 4000 for token in range(5)] == pytest.approx(
        expected.softmax(1)[0].tolist(), abs=0.02
    )
    assert counts[4] == 0


@torch.inference_mode()
def test_a_padded_batch_matches_generate_and_each_prompt_alone(tiny_llama):
    model = AutoModelForCausalLM.from_pretrained(tiny_llama)
    greedy = [
        model.generate(torch.tensor([ids]), max_new_tokens=6, repetition_penalty=1.2)[
            0, len(ids) :
        ].tolist()
        for ids in PROMPTS
    ]
    assert decode(model, PROMPTS, [0, 9], Sampling(1, 6, top_p=1e-9), [1]) == greedy

    sampling, stops = Sampling(3, 12), range(0, 500, 6)
    together = decode(model, PROMPTS, [0, 9], sampling, stops)
    assert len(set(map(len, together))) > 1
    assert together == decode(model, PROMPTS[:1], [0], sampling, stops) + decode(
        model, PROMPTS[1:], [9], sampling, stops
    )
