"""Run an operation's steps, blocking or awaiting, and offer it as a method of either kind."""

import asyncio
import functools
import inspect
import time
from collections.abc import Callable, Coroutine
from typing import Any, Concatenate, Generic, ParamSpec, get_args, overload

import httpx

from mfmusic_client._steps import Pause, Result, Send, Steps

Arguments = ParamSpec("Arguments")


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


class Operation(Generic[Arguments, Result]):
    """Turns a method that returns steps into a plain or an async method, as its owner needs."""

    def __init__(self, plan: Callable[Concatenate[Any, Arguments], Steps[Result]]) -> None:
        def blocking(self: SyncDriver, /, *args: Any, **kwargs: Any) -> Result:
            return self._drive(plan(self, *args, **kwargs))

        async def awaitable(self: AsyncDriver, /, *args: Any, **kwargs: Any) -> Result:
            return await self._drive(plan(self, *args, **kwargs))

        # help() is to show the result, not the steps that lead to it.
        signature = inspect.signature(plan)
        result = get_args(signature.return_annotation)[-1]
        for method in (blocking, awaitable):
            functools.update_wrapper(method, plan)
            vars(method)["__signature__"] = signature.replace(return_annotation=result)
        self._blocking, self._awaitable = blocking, awaitable

    @overload
    def __get__(self, instance: SyncDriver, owner: type) -> Callable[Arguments, Result]: ...

    @overload
    def __get__(
        self, instance: AsyncDriver, owner: type
    ) -> Callable[Arguments, Coroutine[Any, Any, Result]]: ...

    @overload
    def __get__(self, instance: None, owner: type) -> Callable[..., Any]: ...

    def __get__(self, instance: object, owner: type) -> Any:
        method = self._awaitable if issubclass(owner, AsyncDriver) else self._blocking
        return method.__get__(instance, owner)
