"""Passages as the arrays that the network takes, in training and in use alike."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ponos.network.layout import Passage
from ponos.text.features import Ints

PADDING = -1


class Rows(NamedTuple):
    """The first five are [rows, tokens], and the last two have an entry for each branch.

    Each trunk and each branch is a segment, with a number of its own. `trunks` gives the segment
    of a token's trunk. Every branch goes on counting positions from the end of its trunk.
    """

    ids: Ints
    roles: Ints
    positions: Ints
    segments: Ints
    trunks: Ints
    branch_segments: Ints
    branch_trunks: Ints


def lay_out(rows: Sequence[Sequence[Passage]], width: int) -> Rows:
    """Several passages may share a row: they do not see each other."""
    ids, roles, positions = np.zeros((3, len(rows), width), np.int64)
    segments, trunks = np.full((2, len(rows), width), PADDING, np.int64)
    branches, trunk = [], 0
    for row, passages in enumerate(rows):
        at = 0
        for passage in passages:
            begin, length = at, sum(len(span.ids) for span in passage.trunk)
            for index, span in enumerate((*passage.trunk, *passage.branches)):
                place = row, slice(at, at + len(span.ids))
                branch = max(0, index - len(passage.trunk) + 1)
                ids[place], roles[place] = span.ids, span.role
                positions[place] = np.arange(len(span.ids)) + (length if branch else at - begin)
                segments[place], trunks[place] = trunk + branch, trunk
                at += len(span.ids)
            branches += [(trunk + 1 + each, trunk) for each in range(len(passage.branches))]
            trunk += 1 + len(passage.branches)
    return Rows(ids, roles, positions, segments, trunks, *np.array(branches, np.int64).T.copy())
