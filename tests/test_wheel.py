import subprocess
import sys
import zipfile
from pathlib import Path

from hatchling.builders.wheel import WheelBuilder

USE = """
import ponos
from ponos.datasets.definition import definition
from ponos.llm.prompts import read_prompt
from ponos.train.recipe import Recipe
print(ponos.__file__, ponos.load().score("Hi").method, Recipe.load("starter").rank)
print(len(read_prompt("classify.txt")) > 0, definition().min_replies)
"""


def test_the_wheel_adds_one_name_and_works_outside_the_checkout(tmp_path):
    (wheel,) = WheelBuilder(str(Path(__file__).parents[1])).build(
        directory=str(tmp_path), versions=["standard"]
    )
    zipfile.ZipFile(wheel).extractall(site := tmp_path / "site")
    assert {path.name for path in site.iterdir() if path.suffix != ".dist-info"} == {"ponos"}
    said = subprocess.check_output([sys.executable, "-c", USE], cwd=site, text=True)
    assert said.split() == [str(site / "ponos/__init__.py"), "blend", "16", "True", "3"]
