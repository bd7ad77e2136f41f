"""Speed and memory of the CPU models, on the dev split's real texts.

python eval/speed.py DATA [PART ...]

The parts are networks, labellers, direct and commands. `networks` needs the project's git history,
and fetches roberta-base.
"""

import json
import random
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from itertools import cycle, islice
from pathlib import Path

from measuring import compare, compile_ponos, cost_of, print_costs

import ponos
from ponos.datasets.pairs import load_pairs
from ponos.model import Model
from ponos.support.chunks import batched
from ponos.tables import write_table

FIRST_RELEASE = "4751666"
SCORER = """
import json, sys, ponos
model = ponos.load()
for line in sys.stdin:
    print(len(list(model.score_many(map(ponos.Comment, json.loads(line))))), flush=True)
"""
Scorer = Callable[[Sequence[str]], object]


def scorer(model: Model) -> Scorer:
    return lambda texts: list(model.score_many(map(ponos.Comment, texts)))


@contextmanager
def scorer_at(commit: str) -> Iterator[Scorer]:
    """That commit's code and starter, in a process of their own."""
    with tempfile.TemporaryDirectory() as folder:
        tree = subprocess.check_output(["git", "archive", commit], cwd=Path(__file__).parents[1])
        subprocess.run(["tar", "-x"], input=tree, cwd=folder, check=True)
        pipe, command = subprocess.PIPE, [sys.executable, "-c", SCORER]
        with subprocess.Popen(command, stdin=pipe, stdout=pipe, cwd=folder, text=True) as child:

            def score(texts: Sequence[str]) -> int:
                assert child.stdin and child.stdout
                print(json.dumps(texts), file=child.stdin, flush=True)
                return int(child.stdout.readline())

            yield score


def roberta() -> Callable[[Sequence[str], int], object]:
    """As Detoxify runs it: float32, each batch padded to its longest text. The head is blank."""
    import torch
    from transformers import AutoModelForSequenceClassification, AutoTokenizer, logging

    logging.set_verbosity_error()
    name = "FacebookAI/roberta-base"
    tokenizer = AutoTokenizer.from_pretrained(name)
    model = AutoModelForSequenceClassification.from_pretrained(name, dtype=torch.float32).eval()

    def score(texts: Sequence[str], at_once: int) -> None:
        with torch.inference_mode():
            for batch in batched(texts, at_once):
                model(**tokenizer(list(batch), return_tensors="pt", truncation=True, padding=True))

    return score


def networks(pairs: Sequence[ponos.Pair]) -> None:
    distinct = list(dict.fromkeys(pair.comment.text for pair in pairs))
    texts = random.Random(0).sample(distinct, 128)
    default, large, peer = scorer(ponos.load()), scorer(ponos.load("large")), roberta()
    with scorer_at(FIRST_RELEASE) as first:
        both = {"the default": default, f"the default at {FIRST_RELEASE}": first}
        runs = {name: (len(distinct), partial(work, distinct)) for name, work in both.items()}
        compare("Comments scored in a batch", runs, 10)
    contenders = {
        "the default": lambda: default(texts),
        "large": lambda: large(texts),
        "roberta-base, in batches of 16": lambda: peer(texts, 16),
        "roberta-base, one at a time": lambda: peer(texts, 1),
        "roberta-base, sorted by length": lambda: peer(sorted(texts, key=len), 8),
    }
    compare("The same 128 comments", {k: (len(texts), work) for k, work in contenders.items()}, 2)


def labellers(pairs: Sequence[ponos.Pair]) -> None:
    def run(name: str, some: Sequence[ponos.Pair]) -> tuple[int, Callable[[], object]]:
        label = ponos.load(labeller=name).label
        return len(some), lambda: list(map(label, batched(some, 512)))  # As `ponos label` does.

    samples = {"linear": pairs, "large": pairs[::10], "encoder": pairs}
    compare("Pairs labelled", {name: run(name, some) for name, some in samples.items()}, 2)


def direct(pairs: Sequence[ponos.Pair]) -> None:
    from profanity_check import predict_prob

    predict, texts = ponos.load().predictor("direct").predict, [p.comment.text for p in pairs]
    comments = list(map(ponos.Comment, texts))
    batch = {
        "direct": (len(texts), lambda: predict(comments)),
        "alt-profanity-check": (len(texts), lambda: predict_prob(texts)),
    }
    compare("Comments scored in a batch", batch, 10)
    singly = {
        "direct": (200, lambda: [predict([each]) for each in comments[:200]]),
        "alt-profanity-check": (200, lambda: [predict_prob([each]) for each in texts[:200]]),
    }
    compare("Comments scored one at a time", singly)


def commands(pairs: Sequence[ponos.Pair]) -> None:
    compile_ponos()
    texts = [pair.comment.text for pair in pairs]
    choices = ("--model", "large"), ("--method", "auto"), ("--method", "direct")
    costs = {
        f"TEXT, {flags[1]}": min(cost_of("score", texts[0], *flags) for _ in range(3))
        for flags in choices
    }
    with tempfile.TemporaryDirectory() as scratch:
        table, output = Path(scratch) / "in.csv", Path(scratch) / "out.csv"
        for count in (100_000, 1_000_000):
            write_table(table, {"text": str}, ({"text": t} for t in islice(cycle(texts), count)))
            flags = "--input", table, "--output", output, "--method", "direct"
            costs[f"{count:,} rows, direct"] = cost_of("score", *flags)
    print_costs("ponos score", costs)


PARTS = {part.__name__: part for part in (networks, labellers, direct, commands)}

if __name__ == "__main__":
    if len(sys.argv) < 2 or not PARTS.keys() >= set(sys.argv[2:]):
        sys.exit(__doc__)
    dev = [each.pair for each in load_pairs(Path(sys.argv[1]), "dev")]
    for chosen in sys.argv[2:] or PARTS:
        PARTS[chosen](dev)
