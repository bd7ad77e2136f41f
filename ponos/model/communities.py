"""The communities that a model learnt from its owner's data, and how they usually reply."""

from functools import cache
from pathlib import Path

from ponos.manifest import Manifest, Tally
from ponos.model.parts import find_parts, main_manifest, own_parts
from ponos.support.resources import LARGE, STARTER

# With fewer, a share's 95% interval can be wider than ten points each way.
FEWEST_REPLIES = 100


def own_communities(folder: Path) -> dict[str, Tally | None]:
    """Each has its usual level, if enough replies were counted. `""` is a corpus with no name.

    Parts that are the starter's are passed over, and so are the names that a part has from it.
    """
    starters = _starters()
    fingerprints = {each.fingerprint for each in starters}
    inherited = {name for each in starters for name in each.communities}
    every = [main_manifest(folder), *map(Manifest.read, own_parts(folder).values())]
    own = [each for each in every if each.fingerprint not in fingerprints]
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
