"""Waiting for threads, which asyncio cannot cancel."""

import asyncio
from contextlib import suppress
from typing import Any


async def wait_despite_cancellation(future: asyncio.Future[Any]) -> None:
    """Return once `future` is done, however it ends and however often we are cancelled.

    For cleaning up while an exception is already on its way.
    """
    while not future.done():
        with suppress(asyncio.CancelledError):
            await asyncio.wait([future])
    if not future.cancelled():
        future.exception()  # Marks it as seen.
