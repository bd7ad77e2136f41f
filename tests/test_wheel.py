import subprocess
import sys
import tomllib
import zipfile
from pathlib import Path

from hatchling.builders.wheel import WheelBuilder

USE = """
import ponos
from ponos.datasets.definition import definition
from ponos.datasets.judgements import community_lines
from ponos.evaluate.behaviour import minimal_pairs
from ponos.llm.prompts import read_prompt
from ponos.train.recipe import Recipe
print(ponos.__file__, ponos.load().score("Hi").method, Recipe.load("starter").rank)
print(len(read_prompt("classify.txt")) > 0, definition().min_replies)
print(bool(minimal_pairs() and community_lines() and ponos.load("large").parts))
"""


def test_the_wheel_adds_one_name_and_works_outside_the_checkout(tmp_path):
    (wheel,) = WheelBuilder(str(Path(__file__).parents[1])).build(
        directory=str(tmp_path), versions=["standard"]
    )
    assert Path(wheel).stat().st_size < 95_000_000
    zipfile.ZipFile(wheel).extractall(site := tmp_path / "site")
    assert {path.name for path in site.iterdir() if path.suffix != ".dist-info"} == {"ponos"}
    said = subprocess.check_output([sys.executable, "-c", USE], cwd=site, text=True)
    assert said.split() == [str(site / "ponos/__init__.py"), "network", "16", "True", "3", "True"]


def test_the_image_is_given_all_that_the_wheel_needs():
    root = Path(__file__).parents[1]
    build = tomllib.loads((root / "pyproject.toml").read_text("utf-8"))["tool"]["hatch"]["build"]
    admitted = (root / "serving/Dockerfile.dockerignore").read_text("utf-8").split()
    assert [e for e in build["targets"]["wheel"]["force-include"] if f"!{e}" not in admitted] == []
