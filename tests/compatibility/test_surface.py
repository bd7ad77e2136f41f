import re
import shlex
from pathlib import Path

import pytest

from ponos.server.settings import KeySettings, Limits, ModelSettings, Settings
from tests.compatibility import surface

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


@pytest.fixture(scope="module")
def facts():
    return surface.facts()


def test_every_promise_still_holds(facts):
    assert sorted(surface.pinned() - facts) == []


def test_what_is_new_is_pinned_too(facts):
    assert sorted(facts - surface.pinned()) == [], "run python -m tests.compatibility.surface"


def test_the_docs_name_every_public_name_command_and_setting(facts):
    python, commands, deployment = (
        (ROOT / f"docs/{each}.md").read_text("utf-8")
        for each in ("python", "commands", "deployment")
    )
    assert [n for names in surface.PUBLIC.values() for n in names if f"`{n}" not in python] == []
    leaves = {
        found[1] for each in facts if (found := re.fullmatch(r"command ponos (.+) needs .*", each))
    }
    assert [each for each in leaves if f"`{each}" not in commands] == []
    names = {
        n for model in (Settings, ModelSettings, KeySettings, Limits) for n in model.model_fields
    }
    assert [name for name in names if not re.search(rf"`\[?{name}\b", deployment)] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_docs_commands_and_links_exist(facts, page):
    text = page.read_text("utf-8").replace("\\\n", " ")
    known = {each.removesuffix(" (a switch)") for each in facts}
    for line in re.findall(r"^(?:\$ )?(ponos .*)", "".join(text.split("```")[1::2]), re.MULTILINE):
        words = shlex.split(line, comments=True)
        is_group = f"command {' '.join(words[:3])} needs" in "\n".join(known)
        command = f"command {' '.join(words[: 2 + is_group])}"
        assert {command, *(f"{command} {w}" for w in words if w.startswith("--"))} <= known
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", text):
        linked = page.parent / target if target else page
        assert linked.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", linked.read_text("utf-8"), re.MULTILINE)
            assert anchor in {
                re.sub(r"[^\w -]", "", each.lower()).replace(" ", "-") for each in headings
            }
