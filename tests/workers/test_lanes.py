import asyncio

import pytest

from mfmusic.errors import Refusal
from mfmusic.workers.lanes import Host, Lanes

pytestmark = pytest.mark.anyio


class Visitors:
    """Each holds its turn until it is cancelled. Names that begin with j are jobs."""

    def __init__(self, width=2, max_waiting=64):
        self.lanes = Lanes(max_waiting)
        self.lanes.add(Host("host", width))
        self.served, self.tasks = [], {}

    async def arrive(self, names):
        for name in names.split():
            self.tasks[name] = asyncio.create_task(self._visit(name))
        await self._settle()

    async def leave(self, names):
        for name in names.split():
            self.tasks[name].cancel()
        await self._settle()

    async def _visit(self, name):
        async with self.lanes.turn("job" if name[0] == "j" else "request"):
            self.served.append(name)
            await asyncio.Event().wait()

    async def _settle(self):
        for _ in range(10):
            await asyncio.sleep(0)


@pytest.mark.parametrize(("many", "one"), ["jr", "rj"])
async def test_neither_lane_shuts_the_other_out_and_each_is_in_order(many, one):
    visitors = Visitors()
    await visitors.arrive(f"{many}1 {many}2 {many}3 {many}4 {one}1 {one}2")
    assert visitors.served == [f"{many}1", f"{many}2", f"{one}1"]
    await visitors.leave(f"{one}1 {many}1")
    assert sorted(visitors.served[3:]) == sorted([f"{one}2", f"{many}3"])
    await visitors.leave(" ".join(visitors.tasks))
    assert (visitors.lanes.running, visitors.lanes.waiting) == (0, 0)


async def test_a_full_queue_refuses_requests_but_not_jobs():
    visitors = Visitors(width=1, max_waiting=1)
    await visitors.arrive("r1 r2 r3 j1 j2 j3")
    assert [name for name, task in visitors.tasks.items() if task.done()] == ["r3"]
    with pytest.raises(Refusal, match="MFMUSIC_MAX_WAITING_REQUESTS") as refused:
        await visitors.tasks["r3"]
    assert (refused.value.problem.status, refused.value.retry_after) == (429, 1)
    await visitors.leave(" ".join(visitors.tasks))
