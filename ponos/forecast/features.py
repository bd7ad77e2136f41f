"""The feature groups. A block is named for its group, or `group/kind`."""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from statistics import fmean
from zlib import crc32

import numpy as np
from scipy import sparse

from ponos.forecast.cases import Case
from ponos.forecast.history import History
from ponos.forecast.impressions import Impressions
from ponos.forecast.linear import stacked
from ponos.forecast.reader import MESSAGE_CHARS, Blocks, Reader
from ponos.forecast.signals import Signals
from ponos.support.chunks import batched

# Each group, and the optional columns that it needs. The last four are not the paper's.
GROUPS: dict[str, set[str]] = {
    "unigrams": set(),
    "words": set(),
    "subwords": set(),
    "lexicon": set(),
    "final comment": set(),
    "previous comments": {"author", "created"},
    "previous post": {"author", "created"},
    "trend": set(),
    "users": {"author"},
    "ponos": set(),
    "pace": set(),
    "community": {"community"},
    "network": set(),
}
LENGTH = "length only"
MOST_MESSAGES = 50  # A longer thread is judged by its latest.
_SUSPECT = 0.3
_COMMUNITY_BUCKETS = 4096
_MENTION = re.compile(r"(?<!\w)(?:@|/?u/)\w")
_BATCH = 256


def group_of(block: str) -> str:
    return block.partition("/")[0]


def length_of(blocks: Blocks) -> Blocks:
    """Only the lengths of the thread and of its messages: the baseline to beat."""
    return {LENGTH: blocks["pace"][:, :3]}


def usable(groups: Collection[str], columns: set[str]) -> tuple[list[str], list[str]]:
    """The groups that these columns allow, and a notice for each other one."""
    lacking = {group: sorted(GROUPS[group] - columns) for group in groups}
    notices = [
        f"the feature group {group!r} is left out: there is no {' or '.join(absent)}"
        for group, absent in lacking.items()
        if absent
    ]
    return [group for group, absent in lacking.items() if not absent], notices


def seen_text(case: Case) -> str:
    return _joined([each.text for each in case.messages[-MOST_MESSAGES:]])


@dataclass(frozen=True)
class Featuriser:
    reader: Reader
    history: History
    hostility: Signals
    reception: Signals
    groups: Collection[str]
    impressions: Impressions | None = None

    def blocks(self, cases: Sequence[Case]) -> Blocks:
        return stacked([self._blocks(batch) for batch in batched(cases, _BATCH)])

    def _blocks(self, cases: Sequence[Case]) -> Blocks:
        blocks = self.reader.read(list(map(seen_text, cases)), list(self.groups))
        sources = {
            "final comment": lambda case: [case.messages[-1].text],
            "previous comments": self.history.previous_comments,
            "previous post": self.history.previous_post,
        }
        for group, source in sources.items():
            if group in self.groups:
                texts = [_joined(source(case)) for case in cases]
                found = self.reader.read(texts, ("unigrams", "subwords", "lexicon"))
                blocks |= {f"{group}/{kind}": block for kind, block in found.items()}
        numbers = {"trend": self._trend, "users": _users, "ponos": self._ponos, "pace": _pace}
        for group, measure in numbers.items():
            if group in self.groups:
                blocks[group] = np.array([measure(case) for case in cases], float)
        if "community" in self.groups:
            names = [case.thread.community.encode(errors="replace") for case in cases]
            places = range(len(cases)), [crc32(name) % _COMMUNITY_BUCKETS for name in names]
            known = [float(bool(name)) for name in names]
            blocks["community"] = sparse.csr_array(
                (known, places), (len(cases), _COMMUNITY_BUCKETS)
            )
        if self.impressions and "network" in self.groups:
            blocks |= self.impressions.blocks(cases)
        return blocks

    def _trend(self, case: Case) -> list[float]:
        chances = self.hostility[case.thread][: case.seen][-MOST_MESSAGES:]
        suspect = chances > _SUSPECT
        steepest = np.diff(chances).max() if len(chances) > 1 else 0
        return [suspect.sum(), suspect.mean(), steepest, float(np.ptp(chances)), chances[-1]]

    def _ponos(self, case: Case) -> list[float]:
        """The thread's mean predicted PONOS and its measured one, then the latest message's."""
        signals = self.reception[case.thread][: case.seen][-MOST_MESSAGES:]
        condemning = signals[~np.isnan(signals[:, 1]), 1]
        return [
            signals[:, 0].mean(),
            condemning.mean() if len(condemning) else np.nan,
            *signals[-1],
        ]


def _users(case: Case) -> list[float]:
    messages = case.messages[-MOST_MESSAGES:]
    authors = [each.author for each in messages if each.author]
    mentions = fmean(bool(_MENTION.search(each.text[:MESSAGE_CHARS])) for each in messages)
    return [len(set(authors)) / len(authors) if authors else np.nan, mentions]


def _pace(case: Case) -> list[float]:
    """How long the thread and its messages are, and how quickly the last came."""
    messages = case.messages[-MOST_MESSAGES:]
    sizes = [min(len(each.text), 10_000) for each in messages]
    *_, before, last = None, *(each.created for each in messages[-2:])
    wait = np.nan if before is None or last is None else max(0.0, last - before)
    return list(np.log1p([len(messages), fmean(sizes), sizes[-1], wait]))


def _joined(texts: Sequence[str]) -> str:
    return "\n".join(text[:MESSAGE_CHARS] for text in texts)
