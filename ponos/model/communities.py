"""The communities that a model learnt from its owner's data, and how they usually reply."""

from collections.abc import Mapping
from functools import cache
from pathlib import Path

from ponos.manifest import Kind, Manifest, Tally
from ponos.model.parts import find_parts
from ponos.support.resources import LARGE, STARTER

# With fewer, a share's 95% interval can be wider than ten points each way.
FEWEST_REPLIES = 100


def own_communities(parts: Mapping[Kind, Path]) -> dict[str, Tally | None]:
    """Each has its usual level, if enough replies were counted. `""` is a corpus with no name.

    Parts that are the starter's are passed over, and so are the names that a part has from it.
    """
    if "adapted" in parts:  # The rest are copies from the starter of whichever release made it.
        parts = {"adapted": parts["adapted"]}
    starters = _starters()
    fingerprints = {each.fingerprint for each in starters}
    inherited = {name for each in starters for name in each.communities}
    own = [e for e in map(Manifest.read, parts.values()) if e.fingerprint not in fingerprints]
    found: dict[str, Tally | None] = {
        name: None for each in own for name in each.communities if name not in inherited
    }
    tallies = [pair for each in own for pair in each.tallies.items()]
    for name, tally in sorted(tallies, key=lambda pair: pair[1].replies):  # The fullest stays.
        found[name] = tally if tally.replies >= FEWEST_REPLIES else None
    return found


@cache
def _starters() -> list[Manifest]:
    return [Manifest.read(part) for part in (*find_parts(STARTER).values(), LARGE)]
