"""Run an operation's steps, blocking or awaiting, and offer it as a method of either kind."""

import functools
import inspect
from collections.abc import Callable, Coroutine
from typing import Any, Concatenate, Generic, ParamSpec, get_args, overload

import httpx

from mfmusic_client._errors import error_of_transport
from mfmusic_client._steps import Result, Steps

Arguments = ParamSpec("Arguments")


class SyncDriver:
    _http: httpx.Client

    def _drive(self, steps: Steps[Result]) -> Result:
        try:
            step = next(steps)
            while True:
                try:
                    response = self._http.send(step.build(self._http))
                except httpx.RequestError as error:
                    step = steps.throw(error_of_transport(error, self._http.base_url))
                else:
                    step = steps.send(response)
        except StopIteration as finished:
            result: Result = finished.value
            return result


class AsyncDriver:
    _http: httpx.AsyncClient

    async def _drive(self, steps: Steps[Result]) -> Result:
        try:
            step = next(steps)
            while True:
                try:
                    response = await self._http.send(step.build(self._http))
                except httpx.RequestError as error:
                    step = steps.throw(error_of_transport(error, self._http.base_url))
                else:
                    step = steps.send(response)
        except StopIteration as finished:
            result: Result = finished.value
            return result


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
