"""Run an operation's steps, blocking or awaiting."""

import asyncio
import time

import httpx

from mfmusic_client._steps import Pause, Result, Send, Steps


class SyncDriver:
    _http: httpx.Client

    def _drive(self, steps: Steps[Result]) -> Result:
        try:
            step = next(steps)
            while True:
                try:
                    response = self._take(step)
                except httpx.RequestError as error:
                    step = steps.throw(error)
                else:
                    step = next(steps) if response is None else steps.send(response)
        except StopIteration as finished:
            result: Result = finished.value
            return result
        finally:
            steps.close()  # An interrupted operation cleans up at once.

    def _take(self, step: Send | Pause) -> httpx.Response | None:
        if isinstance(step, Pause):
            time.sleep(step.seconds)
            return None
        with self._http.stream(**step.arguments(self._http)) as response:
            if step.sink is not None and response.is_success:
                for chunk in response.iter_bytes():
                    step.sink.write(chunk)
            else:
                response.read()
        return response


class AsyncDriver:
    _http: httpx.AsyncClient

    async def _drive(self, steps: Steps[Result]) -> Result:
        try:
            step = next(steps)
            while True:
                try:
                    response = await self._take(step)
                except httpx.RequestError as error:
                    step = steps.throw(error)
                else:
                    step = next(steps) if response is None else steps.send(response)
        except StopIteration as finished:
            result: Result = finished.value
            return result
        finally:
            steps.close()  # An interrupted operation cleans up at once.

    async def _take(self, step: Send | Pause) -> httpx.Response | None:
        if isinstance(step, Pause):
            await asyncio.sleep(step.seconds)
            return None
        async with self._http.stream(**step.arguments(self._http)) as response:
            if step.sink is not None and response.is_success:
                async for chunk in response.aiter_bytes():
                    step.sink.write(chunk)
            else:
                await response.aread()
        return response
