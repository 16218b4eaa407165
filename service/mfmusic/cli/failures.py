"""Turn what goes wrong into one message and an exit status."""

import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

import typer

from mfmusic.errors import Refusal
from mfmusic_client import MfmusicError, Problem, ProblemError
from mfmusic_client._files import replacing

EXPECTED = (Refusal, MfmusicError, MemoryError)


def unusable(message: str) -> Refusal:
    return Refusal(422, "invalid_request", message)


def problem_of(error: BaseException) -> Problem:
    """The problem document of one of the `EXPECTED` errors."""
    if isinstance(error, Refusal | ProblemError):
        return error.problem
    if isinstance(error, MemoryError):
        detail = "there is not enough memory; ask for a smaller region or grid"
        return Refusal(413, "out_of_memory", detail).problem
    return Refusal(503, "service_unreachable", str(error)).problem


def complain(problem: Problem, flags: Mapping[str, str], file: Path | None = None) -> None:
    """Print the problem. `flags` maps a request's fields to the flags that filled them."""
    message = problem.detail
    for error in problem.errors:
        if error.field in flags:
            message = message.replace(f"{error.field}: ", f"{flags[error.field]}: ", 1)
    if file:
        message = f"{file}: {message.removeprefix(f'{file}: ').removeprefix(f'{file.name}: ')}"
    typer.echo(f"Error: {message}", err=True)


@contextmanager
def exiting_on_failure(flags: Mapping[str, str]) -> Iterator[None]:
    try:
        yield
    except EXPECTED as error:
        complain(problem_of(error), flags)
        raise typer.Exit(1) from None


def check_writable(path: Path) -> None:
    """Refuse before the work what `save` would refuse after it."""
    with _refusing_to_write(path):
        if path.is_dir():
            raise unusable(f"cannot write {path}: it is a directory; give the name of a file")
        if not path.parent.is_dir():
            raise unusable(f"cannot write {path}: there is no directory {path.parent}; create it")
        if not os.access(path if path.exists() else path.parent, os.W_OK):
            raise unusable(f"cannot write {path}: permission denied; choose another place")


def save(path: Path, content: bytes) -> None:
    with _refusing_to_write(path):
        if path.is_symlink() or (path.exists() and not path.is_file()):
            path.write_bytes(content)  # A link, a pipe or a device must stay what it is.
            return
        with replacing(path) as file:
            file.write(content)


@contextmanager
def _refusing_to_write(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise unusable(f"cannot write {path}: {error.strerror or error}") from None


def print_line(text: str) -> None:
    """Print to the standard output. Typer itself ends quietly when a pipe is closed."""
    try:
        typer.echo(text)
    except BrokenPipeError:
        raise
    except OSError as error:
        typer.echo(f"Error: cannot write the output: {error.strerror}", err=True)
        # Python would fail again on flushing at its exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), 1)
        raise typer.Exit(1) from None
