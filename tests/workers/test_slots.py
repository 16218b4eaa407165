import asyncio

import pytest

from mfmusic.errors import Refusal
from mfmusic.workers.slots import Host, SlotQueue

pytestmark = pytest.mark.anyio


class Waiters:
    """Each holds its slot until it is cancelled. Names that begin with j are jobs."""

    def __init__(self, concurrency=2, max_waiting=64):
        self.queue = SlotQueue(max_waiting)
        self.queue.add(Host("host", concurrency))
        self.served, self.tasks = [], {}

    async def arrive(self, names):
        for name in names.split():
            self.tasks[name] = asyncio.create_task(self._hold_slot(name))
        await self._settle()

    async def leave(self, names):
        for name in names.split():
            self.tasks[name].cancel()
        await self._settle()

    async def _hold_slot(self, name):
        async with self.queue.slot("job" if name[0] == "j" else "request"):
            self.served.append(name)
            await asyncio.Event().wait()

    async def _settle(self):
        for _ in range(10):
            await asyncio.sleep(0)


@pytest.mark.parametrize(("many", "one"), ["jr", "rj"])
async def test_neither_workload_shuts_the_other_out_and_each_is_in_order(many, one):
    waiters = Waiters()
    await waiters.arrive(f"{many}1 {many}2 {many}3 {many}4 {one}1 {one}2")
    assert waiters.served == [f"{many}1", f"{many}2", f"{one}1"]
    await waiters.leave(f"{one}1 {many}1")
    assert sorted(waiters.served[3:]) == sorted([f"{one}2", f"{many}3"])
    await waiters.leave(" ".join(waiters.tasks))
    assert (waiters.queue.running, waiters.queue.waiting) == (0, 0)


async def test_a_full_queue_refuses_requests_but_not_jobs():
    waiters = Waiters(concurrency=1, max_waiting=1)
    await waiters.arrive("r1 r2 r3 j1 j2 j3")
    assert [name for name, task in waiters.tasks.items() if task.done()] == ["r3"]
    with pytest.raises(Refusal, match="MFMUSIC_MAX_WAITING_REQUESTS") as refused:
        await waiters.tasks["r3"]
    assert (refused.value.problem.status, refused.value.retry_after) == (429, 1)
    await waiters.leave(" ".join(waiters.tasks))
