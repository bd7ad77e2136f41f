"""Reads an operator's own lists, which override the vote, into a policy."""

from collections.abc import Sequence
from pathlib import Path

from ponos.denylist.blocks import Block
from ponos.denylist.consensus import Policy
from ponos.denylist.sources import Source
from ponos.errors import InputError


def read_policy(
    threshold: float,
    *,
    do_not_interact: Sequence[str] = (),
    allowed: Sequence[str] = (),
    approved: str | None = None,
    previous: Path | None = None,
    skip_bad: bool = False,
) -> Policy:
    """Each list is a file or an address. `previous` is the last build's, if there has been one."""
    is_rerun = previous and previous.is_file() and previous.stat().st_size
    return Policy(
        threshold,
        _blocks(do_not_interact, skip_bad),
        _domains(allowed, skip_bad),
        _domains([approved], skip_bad) if approved else None,
        _domains([str(previous)], skip_bad) if is_rerun else (),
    )


def _blocks(places: Sequence[str], skip_bad: bool) -> list[Block]:
    return [block for place in places for block in Source.at(place).read(skip_bad=skip_bad).blocks]


def _domains(places: Sequence[str], skip_bad: bool) -> set[str]:
    listings = [Source.at(place).read_names(skip_bad=skip_bad) for place in places]
    blocks = [block for listing in listings for block in listing.blocks]
    if starred := [each.domain for each in blocks if each.is_starred]:
        raise InputError(f"{starred[0]} is starred, and {' and '.join(places)} must be plain")
    return {each.domain for each in blocks}
