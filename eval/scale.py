"""Time and peak memory of each corpus step, on generated dumps of growing size.

python eval/scale.py                        160,000 and 1.6 million comments
python eval/scale.py --comments 16000000    the paper's scale
python eval/scale.py --only-import          import and the bare loop, the best of three rounds
"""

import argparse
import tempfile
from pathlib import Path

from dumps import COMMENTS_A_THREAD, write_dump
from measuring import compile_ponos, cost_of, print_costs, python_cost

from ponos.cli.output import print_table

BARE = "bare zstandard + json.loads"
BARE_LOOP = """
import io, json, sys, zstandard
stream = zstandard.ZstdDecompressor(max_window_size=2**31).stream_reader(open(sys.argv[1], "rb"))
for line in io.TextIOWrapper(stream, "utf-8"):
    json.loads(line)
"""
ASSEMBLE = """
import sys
from ponos.corpus.assembly import examples
from ponos.corpus.store import Corpus
with Corpus(sys.argv[1]) as corpus:
    for example in examples(corpus):
        pass
"""


def benchmark(comments: int, folder: Path, *, compare: bool) -> None:
    dump, corpus = folder / "dump.zst", folder / "corpus.duckdb"
    write_dump(dump, comments)
    steps = {BARE: python_cost("-c", BARE_LOOP, dump)} if compare else {}
    steps |= {
        "import": cost_of("import", dump, "--corpus", corpus),
        "assembly": python_cost("-c", ASSEMBLE, corpus),
        "linear labelling": cost_of("label", "--corpus", corpus, "--labeller", "linear"),
        "export": cost_of("export", "--corpus", corpus, "--output", folder / "export"),
    }
    ratio = steps[BARE][0] / steps["import"][0] if compare else None
    print_table(
        ("step", "seconds", "µs a comment", "peak MB"),
        [
            (name, f"{seconds:.1f}", f"{1e6 * seconds / comments:.1f}", f"{peak:,.0f}")
            for name, (seconds, peak) in steps.items()
        ],
        f"{comments:,} comments, in a corpus of {corpus.stat().st_size / 1e6:,.0f} MB",
        f"Import runs at {ratio:.2f} times the speed of the bare loop." if ratio else "",
    )


def benchmark_import(comments: int, folder: Path, rounds: int) -> None:
    """One thread's import shows the fixed cost: start-up, making the corpus, and closing it."""
    dump, tiny, corpus = folder / "dump.zst", folder / "tiny.zst", folder / "corpus.duckdb"
    write_dump(dump, comments)
    write_dump(tiny, COMMENTS_A_THREAD)

    def imported(source: Path) -> tuple[float, float]:
        corpus.unlink(missing_ok=True)
        return cost_of("import", source, "--corpus", corpus)

    costs = [
        (python_cost("-c", BARE_LOOP, dump), imported(tiny), imported(dump)) for _ in range(rounds)
    ]
    bare, fixed, whole = map(min, zip(*costs, strict=True))
    print_costs(f"{comments:,} comments", {BARE: bare, "import": whole, "of one thread": fixed})
    print(
        f"Import runs at {bare[0] / whole[0]:.2f} times the speed of the bare loop, "
        f"and at {bare[0] / (whole[0] - fixed[0]):.2f} without its fixed cost."
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("--comments", type=int, nargs="+", default=[160_000, 1_600_000])
    parser.add_argument("--no-compare", action="store_true", help="skip the bare loop")
    parser.add_argument("--only-import", action="store_true", help="skip the later steps")
    parser.add_argument("--rounds", type=int, default=3, help="with --only-import")
    given = parser.parse_args()
    compile_ponos()
    for size in given.comments:
        with tempfile.TemporaryDirectory() as scratch:
            if given.only_import:
                benchmark_import(size, Path(scratch), given.rounds)
            else:
                benchmark(size, Path(scratch), compare=not given.no_compare)
