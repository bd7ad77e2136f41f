import asyncio
import threading

from ponos.server.errors import Refusal
from ponos.server.lanes import Lane


def test_waiting_requests_share_a_batch_and_each_gets_its_own_results():
    batches = []

    def double(items):
        batches.append(items)
        return [2 * item for item in items]

    async def scenario():
        lane = Lane("test", capacity=9, batch=4)
        return await asyncio.gather(*(lane.run(double, e, 60) for e in ([1], [2, 3], [4, 5])))

    assert asyncio.run(scenario()) == [[2], [4, 6], [8, 10]]
    assert batches == [[1, 2, 3, 4], [5]]


def test_optional_work_gives_what_there_was_room_and_time_for():
    going = threading.Event()

    def stall_at_three(items):
        assert items != [3] or going.wait(60)
        return items

    async def scenario():
        lane = Lane("test", capacity=4, workers=0)
        crowded = await lane.run_some(list, [1, 2, 3, 4, 5], 60)
        lane = Lane("test", capacity=4)
        late = await lane.run_some(stall_at_three, [1, 2, 3, 4], 1)
        going.set()
        return crowded, late, await lane.run_some(list, [1], -1), lane.load

    assert asyncio.run(scenario()) == ([1, 2, 3, 4], [1, 2], [], 0)


def test_with_no_workers_the_loop_goes_on_between_batches_and_after_a_fault():
    events = []

    def invert(items):
        events.append(items)
        asyncio.get_running_loop().call_soon(events.append, "other work")
        return [1 / item for item in items]

    async def scenario():
        lane = Lane("test", capacity=9, workers=0, batch=2)
        tries = (lane.run(invert, each, 60) for each in ([1, 0], [2, 4]))
        return await asyncio.gather(*tries, return_exceptions=True)

    fault, found = asyncio.run(scenario())
    assert (type(fault), found) == (ZeroDivisionError, [0.5, 0.25])
    assert events == [[1, 0], "other work", [2, 4], "other work"]


def test_a_full_lane_refuses_and_what_timed_out_is_never_run():
    release, seen = threading.Event(), []

    def stuck(items):
        seen.extend(items)
        release.wait()
        return items

    async def scenario():
        lane = Lane("test", capacity=3)
        tries = (lane.run(stuck, each, 0.2) for each in (["a", "b"], ["c"], ["d"], list("efgh")))
        refusals = await asyncio.gather(*tries, return_exceptions=True)
        release.set()
        return refusals, await lane.run(stuck, ["later"], 60), lane.load

    refusals, later, load = asyncio.run(scenario())
    assert [each.code for each in refusals if isinstance(each, Refusal)] == [504, 504, 503, 413]
    assert (refusals[2].headers, later, load) == ({"Retry-After": "1"}, ["later"], 0)
    assert seen == ["a", "later"]
