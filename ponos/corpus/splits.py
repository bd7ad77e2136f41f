"""Splits by thread. A thread's place depends on its id alone, so it never moves as data grows."""

import hashlib
import re
from itertools import accumulate, pairwise

from ponos.errors import InputError

CORPUS_SPLIT = "80:20"
BENCHMARK_SPLIT = "60:15:25"
_NAMES = {1: ("train",), 2: ("train", "validation"), 3: ("train", "dev", "test")}


def bucket(thread: str) -> int:
    """A stable number from 0 to 99."""
    return int(hashlib.sha256(thread.strip().encode()).hexdigest()[:8], 16) % 100


def parse_split(ratio: str) -> dict[str, range]:
    """The buckets of each part: `80:20` is train and validation, `60:15:25` train, dev and test."""
    well_formed = re.fullmatch(r"[1-9]\d*(:[1-9]\d*){0,2}", ratio)
    shares = [int(share) for share in ratio.split(":")] if well_formed else []
    if sum(shares) != 100:
        raise InputError(
            f"a split is up to three percentages that add up to 100, such as 80:20, not {ratio!r}"
        )
    bounds = pairwise(accumulate(shares, initial=0))
    return {name: range(*ends) for name, ends in zip(_NAMES[len(shares)], bounds, strict=True)}
