"""What the benchmarks share: timing side by side, and a command's time and peak memory."""

import compileall
import subprocess
import sys
import time
import timeit
from collections.abc import Callable, Mapping
from pathlib import Path

import ponos
from ponos.cli.output import print_table

PONOS = [sys.executable, "-m", "ponos"]


def compare(
    title: str, contenders: Mapping[str, tuple[int, Callable[[], object]]], rounds: int = 3
) -> None:
    """Each does its count of items, in turn. The best round counts; ratios are to the last."""
    times = [
        [timeit.timeit(work, number=1) for _, work in contenders.values()] for _ in range(rounds)
    ]
    best = map(min, zip(*times, strict=True))
    rates = [count / seconds for (count, _), seconds in zip(contenders.values(), best, strict=True)]
    rows = [
        (name, f"{rate:,.0f}" if rate > 50 else f"{rate:.2f}", f"{rate / rates[-1]:.2f}")
        for name, rate in zip(contenders, rates, strict=True)
    ]
    print_table(("", "a second", "ratio"), rows, title)


# A child's peak memory starts at its parent's, so a small go-between starts the command.
_GO_BETWEEN = """
import resource, subprocess, sys
code = subprocess.call(sys.argv[1:], stdout=subprocess.DEVNULL)
print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
sys.exit(code)
"""


def compile_ponos() -> None:
    """As pip does. Under PYTHONDONTWRITEBYTECODE, each command would compile the source anew."""
    compileall.compile_dir(Path(ponos.__file__).parent, quiet=1)


def python_cost(*arguments: object) -> tuple[float, float]:
    """A Python process's seconds, start-up included, and its peak memory in MB (on Linux)."""
    command = [sys.executable, "-S", "-c", _GO_BETWEEN, sys.executable, *map(str, arguments)]
    began = time.perf_counter()
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    if done.returncode:
        sys.exit(done.stderr)
    return time.perf_counter() - began, int(done.stdout) / 1024


def cost_of(*arguments: object) -> tuple[float, float]:
    return python_cost("-m", "ponos", *arguments)


def print_costs(title: str, costs: Mapping[str, tuple[float, float]]) -> None:
    rows = [(name, f"{seconds:.2f}", f"{peak:,.0f}") for name, (seconds, peak) in costs.items()]
    print_table(("", "seconds", "peak MB"), rows, title)
