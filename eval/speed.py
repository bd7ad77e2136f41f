"""Speed and memory of the starter's CPU models, on the dev split's real texts.

python eval/speed.py DATA
"""

import sys
import tempfile
from itertools import cycle, islice
from pathlib import Path

from measuring import compare, cost_of, print_costs
from profanity_check import predict_prob

import ponos
from ponos.datasets.pairs import load_pairs
from ponos.tables import write_table


def main(data: Path) -> None:
    pairs = [each.pair for each in load_pairs(data, "dev")]
    linear, encoder = (ponos.load(labeller=kind).labeller for kind in ("linear", "encoder"))
    labellers = {"linear": lambda: linear.label(pairs), "encoder": lambda: encoder.label(pairs)}
    large, few = ponos.load("large"), pairs[:: len(pairs) // 200]
    runs = {name: (len(pairs), work) for name, work in labellers.items()}
    compare("Pairs labelled", runs | {"large": (len(few), lambda: large.label(few))}, 2)

    direct, auto = (ponos.load().predictor(method) for method in ("direct", "auto"))
    texts = [pair.comment.text for pair in pairs]
    comments = list(map(ponos.Comment, texts))
    batch = {
        "direct": (len(texts), lambda: direct.predict(comments)),
        "auto": (200, lambda: auto.predict(comments[:: len(texts) // 200][:200])),
        "alt-profanity-check": (len(texts), lambda: predict_prob(texts)),
    }
    compare("Comments scored in a batch", batch, 5)
    singly = {
        "direct": (200, lambda: [direct.predict([each]) for each in comments[:200]]),
        "alt-profanity-check": (200, lambda: [predict_prob([each]) for each in texts[:200]]),
    }
    compare("Comments scored one at a time", singly)

    costs = {
        f"TEXT, {method}": min(cost_of("score", texts[0], "--method", method) for _ in range(5))
        for method in ("auto", "direct")
    }
    with tempfile.TemporaryDirectory() as scratch:
        table, output = Path(scratch) / "in.csv", Path(scratch) / "out.csv"
        for count in (100_000, 1_000_000):
            write_table(table, {"text": str}, ({"text": t} for t in islice(cycle(texts), count)))
            flags = "--input", table, "--output", output, "--method", "direct"
            costs[f"{count:,} rows, direct"] = cost_of("score", *flags)
    print_costs("ponos score", costs)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
