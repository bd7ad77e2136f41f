"""Throughput of the starter's CPU models, side by side, on the dev split's real texts.

python eval/speed.py DATA
"""

import sys
import timeit
from collections.abc import Callable
from pathlib import Path

from profanity_check import predict_prob

import ponos
from ponos.cli.output import print_table
from ponos.evaluate.datasets import load_pairs


def compare(title: str, count: int, contenders: dict[str, Callable[[], object]]) -> None:
    """The best of three runs each, in turn; the ratio is to the last contender."""
    rounds = [[timeit.timeit(work, number=1) for work in contenders.values()] for _ in range(3)]
    rates = [count / min(times) for times in zip(*rounds, strict=True)]
    rows = [
        (name, f"{rate:,.0f}", f"{rate / rates[-1]:.2f}")
        for name, rate in zip(contenders, rates, strict=True)
    ]
    print_table(("", "a second", "ratio"), rows, title)


def main(data: Path) -> None:
    pairs = [each.pair for each in load_pairs(data, "dev")]
    linear, encoder = (ponos.load(labeller=kind).labeller for kind in ("linear", "encoder"))
    compare(
        "Pairs labelled",
        len(pairs),
        {"linear": lambda: linear.label(pairs), "encoder": lambda: encoder.label(pairs)},
    )

    direct, texts = ponos.load().predictor("direct"), [pair.comment.text for pair in pairs]
    comments = [ponos.Comment(text) for text in texts]
    compare(
        "Comments scored in a batch",
        len(texts),
        {
            "direct": lambda: direct.predict(comments),
            "alt-profanity-check": lambda: predict_prob(texts),
        },
    )
    compare(
        "Comments scored one at a time",
        200,
        {
            "direct": lambda: [direct.predict([comment]) for comment in comments[:200]],
            "alt-profanity-check": lambda: [predict_prob([text]) for text in texts[:200]],
        },
    )


if __name__ == "__main__":
    main(Path(sys.argv[1]))
