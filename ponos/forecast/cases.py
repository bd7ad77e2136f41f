"""The two tasks: how much of each thread is seen, and what is then to be foretold."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ponos.forecast.threads import Message, Thread

LEAST_OF_EACH = 10
# Fixed lengths, so that whether a thread is looked at says nothing of how it ends.
_LOOKS = (1, 2, 3, 4, 6, 9, 14, 20, 30, 45)


@dataclass(frozen=True)
class Case:
    thread: Thread
    seen: int
    outcome: bool = False

    @property
    def messages(self) -> Sequence[Message]:
        return self.thread.messages[: self.seen]


def calm_length(thread: Thread, lead_hours: float = 0) -> int:
    """How many messages come at least `lead_hours` before the first hostile one."""
    if not (hostile := thread.hostile_at):
        return len(thread.messages)
    if not lead_hours:
        return hostile[0]
    if not thread.is_timed:
        return 0
    times = [each.created or 0 for each in thread.messages[: hostile[0] + 1]]
    return sum(time <= times[-1] - 3600 * lead_hours for time in times)


def live_presence(threads: Sequence[Thread], lead_hours: float = 0) -> list[Case]:
    """Each calm opening at several lengths, as a moderator meets them, at their true rate."""
    return [
        Case(thread, seen, bool(thread.hostile_at))
        for thread in threads
        for seen in _LOOKS
        if seen <= calm_length(thread, lead_hours)
    ]


def aftermath(threads: Sequence[Thread]) -> list[Case]:
    """After hostility: is there more? A live thread comes with no labels, and a
    model that had seen only calm ones would rank a quarrel as low as anything else unfamiliar."""
    return [
        Case(thread, seen, hostile[-1] >= seen)
        for thread in threads
        if (hostile := thread.hostile_at) and not thread.is_cut
        for seen in _LOOKS
        if hostile[0] < seen <= len(thread.messages)
    ]


def fixed_presence(threads: Sequence[Thread], seen: int) -> list[Case]:
    """Every thread that goes on after `seen` calm messages."""
    fitting = (t for t in threads if calm_length(t) >= seen and len(t.messages) > seen)
    return [Case(thread, seen, bool(thread.hostile_at)) for thread in fitting]


def matched_presence(threads: Sequence[Thread], lead_hours: float, seed: int = 0) -> list[Case]:
    """The paper's: each hostile thread, and a calm one cut to the same length."""
    random = np.random.default_rng(seed)
    calm = [threads[at] for at in random.permutation(len(threads)) if not threads[at].hostile_at]
    hostile = [Case(t, calm_length(t, lead_hours), True) for t in threads if t.hostile_at]
    cases = []
    for case in sorted(hostile, key=lambda each: -each.seen):  # The longest have the least choice.
        match = next((each for each in calm if len(each.messages) >= case.seen), None)
        if case.seen and match:
            calm.remove(match)
            cases += [case, Case(match, case.seen, False)]
    return cases


def intensity(threads: Sequence[Thread], least: int, *, extremes_only: bool = False) -> list[Case]:
    """Up to the first hostile message: will there be `least`? The paper leaves out the threads
    with more than one and fewer than that; a calibrated probability needs them."""
    found = ((thread, thread.hostile_at) for thread in threads if not thread.is_cut)
    return [
        Case(thread, hostile[0] + 1, len(hostile) >= least)
        for thread, hostile in found
        if hostile and not (extremes_only and 1 < len(hostile) < least)
    ]


def shortfall(cases: Sequence[Case]) -> str | None:
    """Why these cases cannot be learnt from, if they cannot."""
    yes, no = (len({c.thread.group for c in cases if c.outcome == side}) for side in (True, False))
    if min(yes, no) >= LEAST_OF_EACH:
        return None
    return f"it happens in {yes} threads and not in {no}; {LEAST_OF_EACH} of each are needed"


def folds(threads: Sequence[Thread], count: int) -> dict[str, int]:
    """A fold for each group of threads, with the hostile ones spread evenly."""
    hostility: dict[str, int] = {}
    for thread in threads:
        hostility[thread.group] = hostility.get(thread.group, 0) + len(thread.hostile_at)
    groups = sorted(hostility)
    shuffled = [groups[at] for at in np.random.default_rng(0).permutation(len(groups))]
    return {
        group: at % count for at, group in enumerate(sorted(shuffled, key=hostility.__getitem__))
    }
