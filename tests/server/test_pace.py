"""A lane's order and its refusals, by a clock that only the work moves."""

import asyncio
import threading

import pytest

from ponos.server.errors import Refusal
from ponos.server.lanes import Lane


class Slow:
    """Work that takes `pace` seconds an item, and waits for `going`."""

    def __init__(self, clock, pace=1.0):
        self.clock, self.pace, self.batches, self.going = clock, pace, [], threading.Event()
        self.going.set()

    def __call__(self, items):
        assert self.going.wait(60)
        self.batches.append(items)
        self.clock.now += self.pace * len(items)
        return items

    def lane(self, **limits):
        lane = Lane("test", **{"capacity": 999, "batch": 4} | limits)
        lane.rehearse(self, "rehearsed")
        self.batches.clear()
        return lane


@pytest.fixture
def slow(clock):
    return Slow(clock)


def outcomes(*requests):
    """They arrive together. A refusal is given as its status and its Retry-After."""

    async def scenario():
        return await asyncio.gather(*requests, return_exceptions=True)

    return [
        (each.code, each.headers.get("Retry-After")) if isinstance(each, Refusal) else each
        for each in asyncio.run(scenario())
    ]


@pytest.mark.parametrize(("pace", "let_in"), [(1, 4), (0.5, 7), (0.125, 10)])
def test_the_slower_the_work_the_fewer_may_wait(slow, pace, let_in):
    slow.pace = pace
    lane = slow.lane(wait_seconds=3)
    found = outcomes(*(lane.run(slow, [at], 60) for at in range(10)))
    assert found == [[at] for at in range(let_in)] + [(503, "1")] * (10 - let_in)
    assert sum(map(len, slow.batches)) == let_in


def test_a_batch_waits_as_long_as_its_time_out_allows_and_is_told_when_to_come_back(slow):
    lane, batch = slow.lane(wait_seconds=30), list(range(20))
    found = outcomes(*(lane.run(slow, batch, 60) for _ in range(3)))
    assert found == [batch, batch, (503, "12")]  # It would end at 60, and 48 is promised.


def test_a_single_item_waits_for_one_turn_of_a_large_request(slow):
    lane = slow.lane(wait_seconds=3)
    assert outcomes(lane.run(slow, range(40), 60), lane.run(slow, ["one"], 60))[1] == ["one"]
    assert slow.batches[:2] == [[0, 1, 2, 3], ["one", 4, 5, 6]]


def test_a_flood_of_single_items_leaves_a_large_request_its_turns(slow):
    lane = slow.lane()
    outcomes(*(lane.run(slow, ["one"], 999) for _ in range(40)), lane.run(slow, range(8), 999))
    assert slow.batches[:4] == [["one"] * 4, [0, 1, 2, 3], ["one"] * 4, [4, 5, 6, 7]]


@pytest.mark.parametrize("limits", [{"wait_seconds": 7}, {"capacity": 8}])
def test_a_flood_of_one_function_does_not_shut_out_another(slow, clock, limits):
    lane, other = slow.lane(**limits), Slow(clock)
    found = outcomes(*(lane.run(slow, [at], 60) for at in range(9)), lane.run(other, ["one"], 60))
    assert found[7:] == [[7], (503, "1"), ["one"]]


@pytest.mark.parametrize(("pace", "size"), [(2**-10, 32), (2**-6, 12), (1, 4)])
def test_slow_work_goes_in_smaller_batches(slow, pace, size):
    slow.pace = pace
    outcomes(slow.lane(batch=32).run(slow, range(40), 60))
    assert len(slow.batches[0]) == size


def test_a_request_too_large_for_its_time_out_is_refused_after_one_batch(slow):
    lane = slow.lane()
    with pytest.raises(Refusal, match="send fewer texts at once") as refused:
        asyncio.run(lane.run(slow, range(100), 60))
    assert (refused.value.code, len(slow.batches), lane.load) == (503, 1, 0)


def test_when_the_pace_falls_only_those_who_would_time_out_are_refused(slow):
    lane = slow.lane(batch=1)
    slow.pace = 10
    found = outcomes(*(lane.run(slow, [at], 65) for at in range(9)))
    assert found[:6] == [[at] for at in range(6)]
    assert [code for code, _ in found[6:]] == [503] * 3
    assert len(slow.batches) == 6


def test_a_pace_that_was_measured_in_a_bad_spell_is_corrected(slow):
    slow.pace = 100
    lane = slow.lane(wait_seconds=3)
    slow.pace = 0.5
    rounds = [outcomes(lane.run(slow, [1], 60), lane.run(slow, [2], 60)) for _ in range(4)]
    assert (rounds[0][0], rounds[0][1][0], rounds[-1]) == ([1], 503, [[1], [2]])


def test_optional_work_is_skipped_where_it_would_begin_late(slow):
    lane = slow.lane(batch=1, wait_seconds=30)
    slow.pace = 0
    waited = (30, 0, 29.5, 0)  # Too long already; first; a second behind the first; in time.
    found = outcomes(*(lane.run_some(slow, [at], 60, each) for at, each in enumerate(waited)))
    assert found == [[], [1], [], [3]]


def test_optional_work_does_not_wait_behind_a_stall(slow):
    lane = slow.lane(batch=1, wait_seconds=0.01)

    async def behind():
        found = await lane.run_some(slow, [1, 2], 600)
        slow.going.set()
        return found

    slow.going.clear()
    assert outcomes(lane.run(slow, ["stalled"], 60), behind()) == [["stalled"], []]


def test_work_that_loses_a_result_fails_its_request_and_not_the_lane():
    lane = Lane("test", capacity=9, batch=2)
    short, whole = outcomes(lane.run(lambda _: [1], [1, 2], 60), lane.run(list, [3], 60))
    assert (type(short), whole) == (ValueError, [3])


def test_a_stall_that_holds_up_every_worker_counts_once(clock):
    """More work waits throughout, so the lane is never idle."""
    lane, all_stalled = Lane("test", capacity=999, workers=16), threading.Barrier(16)

    def work(items):
        if items[0] < 16:
            if all_stalled.wait(60) == 0:
                clock.now += 30
            all_stalled.wait(60)
        return items

    assert outcomes(lane.run(work, range(160), 60)) == [list(range(160))]


@pytest.mark.parametrize("is_rehearsed", [True, False])
def test_an_idle_lane_refuses_nothing_for_a_slow_spell_that_is_over(slow, is_rehearsed):
    slow.pace = 0.125
    lane = slow.lane(batch=1) if is_rehearsed else Lane("test", capacity=999)
    slow.pace = 30
    outcomes(lane.run(slow, range(5), 999))
    slow.pace, batch = 0.125, list(range(64))
    assert outcomes(lane.run(slow, batch, 60), lane.run(slow, batch, 60)) == [batch, batch]


def test_only_the_time_in_line_is_a_wait(slow):
    lane = slow.lane(batch=1)
    found = outcomes(lane.run_with_wait(slow, [1, 2], 60), lane.run_with_wait(slow, [3, 4], 60))
    assert found == [([1, 2], 0), ([3, 4], 2)]
