"""Time and memory of the moderators' tools, on big inputs made from public texts.

python eval/tools_scale.py DATA
"""

import random
import sys
import tempfile
from pathlib import Path

import numpy as np
import pyarrow as pa
from measuring import cost_of, print_costs
from pyarrow import csv

from ponos.datasets.files import files_of
from ponos.share.decisions import read_decisions
from ponos.tables import write_table


def main(data: Path, folder: Path) -> None:
    found = list(map(read_decisions, files_of(data, "reddit-removals")))
    real = [each for own in found for each in zip(own.decided, own.removed.tolist(), strict=True)]
    draw, costs = random.Random(0), {}

    # A number makes each copy a comment of its own.
    copies = enumerate(draw.choices(real, k=300_000))
    decisions = ({"text": f"{text} {at}", "removed": removed} for at, (text, removed) in copies)
    write_table(table := folder / "table.csv", {"text": str, "removed": bool}, decisions)
    costs["share train, 300,000 comments"] = cost_of(
        "share", "train", "--input", table, "--output", folder / "m"
    )

    messages = (
        {
            "thread_id": at // 10,
            "text": text,
            "author": draw.randrange(20_000),
            "created": 1_600_000_000 + at,
        }
        for at, (text, _) in enumerate(draw.choices(real, k=100_000))
    )
    write_table(table, {"thread_id": int, "text": str, "author": int, "created": int}, messages)
    costs["forecast rank, 10,000 threads of 10"] = cost_of(
        "forecast", "rank", "--input", table, "--output", folder / "ranked.csv"
    )

    scores = np.random.default_rng(0).beta(0.6, 6, 10_000_000).round(6)
    csv.write_csv(pa.table({"id": np.arange(len(scores)), "score": scores}), table)
    costs["audit start, 10 million scores"] = cost_of(
        "audit", "start", "--input", table, "--study", folder / "s"
    )
    print_costs("The tools at scale", costs)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(sys.argv[1]), Path(scratch))
