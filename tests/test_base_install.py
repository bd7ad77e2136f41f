"""The tests run beside every extra, so these check that the base install needs none of them."""

import ast
import subprocess
import sys
import tomllib
from functools import cache
from importlib import metadata
from pathlib import Path

from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from tests.samples import forum, write_jsonl

ROOT = Path(__file__).parents[1]
# Modules and packages that are reached only through `require_extra` or `has_extra`.
FOR_EXTRAS = (
    "ponos.batch.distributed",
    *("ponos.evaluate.baselines", "ponos.sources.reddit_api"),
    *("ponos.evaluate.plot", "ponos.forecast.plot", "ponos.reports.plots", "ponos.share.plot"),
    *(f"ponos.llm.{name}" for name in ("decoding", "loading", "local", "local_chat", "weights")),
    *("ponos.train.lora", "ponos.train.network", "ponos.train.simulator"),
)
RUN = """
import sys
from importlib.machinery import PathFinder

root, hidden, *commands = sys.argv[1:]

class Hiding(PathFinder):
    @classmethod
    def find_spec(cls, name, *rest):
        return None if name in hidden.split() else super().find_spec(name, *rest)

sys.meta_path[sys.meta_path.index(PathFinder)] = Hiding
sys.path.insert(0, root)
from ponos.cli.app import app
for command in commands:
    assert not app(command.split(), standalone_mode=False), command
"""


def applying(requirements):
    parsed = map(Requirement, requirements)
    wanted = (each for each in parsed if not each.marker or each.marker.evaluate({"extra": ""}))
    return {canonicalize_name(each.name) for each in wanted}


def declared():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    return applying(project["dependencies"])


def installed_with(names):
    found, pending = set(), set(names)
    while pending:
        found.add(name := pending.pop())
        pending |= applying(metadata.requires(name) or ()) - found
    return found


@cache
def providers():
    every = metadata.packages_distributions()
    return {module: set(map(canonicalize_name, names)) for module, names in every.items()}


def modules_of(distributions):
    own = {module for module, names in providers().items() if names & distributions}
    # `compression` is Python 3.14's, and only a type checker reads `_typeshed`.
    return own | sys.stdlib_module_names | {"ponos", "compression", "_typeshed"}


def imports_in(path):
    for node in ast.walk(ast.parse(path.read_bytes())):
        if isinstance(node, ast.Import):
            yield from (each.name.partition(".")[0] for each in node.names)
        elif isinstance(node, ast.ImportFrom) and not node.level:
            yield node.module.partition(".")[0]


def test_only_the_extras_modules_import_what_is_not_declared():
    allowed, strays = modules_of(declared()), {}
    for path in (ROOT / "ponos").rglob("*.py"):
        name = ".".join(path.relative_to(ROOT).with_suffix("").parts)
        is_extra = any(f"{name}.".startswith(f"{each}.") for each in FOR_EXTRAS)
        if not is_extra and (found := set(imports_in(path)) - allowed):
            strays[name] = found
    assert strays == {}


def test_nothing_brings_the_heavy_packages_back():
    assert not installed_with(declared()) & {"torch", "pyarrow", "scikit-learn", "pandas"}


def test_commands_run_with_all_else_hidden(tmp_path):
    """A dependency may reach for more: DuckDB uses pyarrow and pandas where it finds them."""
    write_jsonl(tmp_path / "dump.jsonl", forum())
    hidden = " ".join(providers().keys() - modules_of(installed_with(declared())))
    assert "pyarrow" in hidden.split()
    commands = [
        "import dump.jsonl --corpus c.duckdb",
        "label --corpus c.duckdb --labeller linear",
        "export --corpus c.duckdb --output export",
        "train baseline --corpus c.duckdb --output own",
        "score --model own --input export/train.parquet --output scores.parquet",
        "forget --corpus c.duckdb --comment basil0",
    ]
    subprocess.run([sys.executable, "-c", RUN, ROOT, hidden, *commands], cwd=tmp_path, check=True)
    assert (tmp_path / "scores.parquet").read_bytes().startswith(b"PAR1")
