"""Locate in one file after another, and report each as it ends."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import typer
from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeRemainingColumn

from mfmusic.cli import failures, records
from mfmusic.cli.failures import print_line
from mfmusic.cli.one_file import Located, LocateOptions, open_locator
from mfmusic.cli.read_options import reading_lines
from mfmusic.cli.reports import reconstruction_report
from mfmusic.formats.readers import notes
from mfmusic.local.solving import PICTURE_SUFFIXES
from mfmusic.tasks.picture import length_unit

_RECORDS = {"jsonl": records.json_line, "csv": records.csv_rows}


def locate_all(
    files: list[Path],
    locate_options: LocateOptions,
    plot: Path | None,
    output: str,
    with_notes: bool,
) -> None:
    """`output` is text, json, jsonl or csv. A file that fails does not stop the others."""
    is_batch, failed = len(files) > 1, 0
    with failures.exiting_on_failure(locate_options.flags), open_locator(locate_options) as locator:
        pictures = picture_paths(files, plot) if plot else [None] * len(files)
        bar = _ProgressBar(len(files))
        if output == "csv":
            print_line(records.CSV_HEADER)
        for path, target in zip(files, pictures, strict=True):
            try:
                with bar.working_on(path):
                    located = locator.locate(path, target.suffix[1:].lower() if target else None)
                # The result comes first, so that it is not lost if the picture cannot be saved.
                print_line(_report(path, located, output, with_notes))
            except failures.EXPECTED as error:
                failed += 1
                problem = failures.problem_of(error)
                failures.complain(problem, locate_options.flags, path)
                if output in _RECORDS:
                    print_line(_RECORDS[output](path, problem))
                continue
            if target and located.picture:
                failures.save(target, located.picture)
                if output == "text":
                    print_line(f"Picture: {target}")
            if is_batch and output == "text":
                print_line("")
    if failed and is_batch:
        typer.echo(f"{failed} of {len(files)} files failed.", err=True)
    raise typer.Exit(1 if failed else 0)


def picture_paths(files: list[Path], plot: Path) -> list[Path]:
    """A path of its own for each file's picture, even where two files have one name."""
    if plot.suffix.lower() not in PICTURE_SUFFIXES:
        raise failures.unusable(f"--plot: give a file that ends in {', '.join(PICTURE_SUFFIXES)}")
    paths: dict[str, Path] = {}
    for file in files:
        stem = f"{plot.stem}-{file.stem}" if len(files) > 1 else plot.stem
        name, number = stem, 1
        while name.casefold() in paths:  # Windows and macOS ignore letter case.
            number += 1
            name = f"{stem}-{number}"
        paths[name.casefold()] = plot.parent / (name + plot.suffix)
    for path in paths.values():
        failures.check_writable(path)
    return list(paths.values())


def _report(path: Path, located: Located, output: str, with_notes: bool) -> str:
    if output in _RECORDS:
        return _RECORDS[output](path, located.result)
    if output == "json":
        return json.dumps(json.loads(located.result.model_dump_json()))
    unit = length_unit(located.request.measurement)
    title = f"{path} ({located.summary})" if located.summary else str(path)
    result = located.result
    # What was assumed in reading decides what the positions mean, so it is always printed in full.
    others = [each for each in result.warnings if not notes.is_about_reading(each)]
    shown = result.model_copy(update={"warnings": others})
    report = reconstruction_report(title, located.request, shown, unit, with_notes)
    return "\n".join([report, *reading_lines(result.warnings)])


class _ProgressBar:
    """On the standard error, if that is a terminal. It steps aside while a result is printed."""

    def __init__(self, files: int) -> None:
        console = Console(stderr=True)
        self._progress = Progress(
            BarColumn(),
            MofNCompleteColumn(),
            TimeRemainingColumn(),
            TextColumn("{task.description}", markup=False),
            console=console,
            transient=True,
            redirect_stdout=False,
            redirect_stderr=False,
        )
        self._task = self._progress.add_task("", total=files)
        self._is_shown = files > 1 and console.is_terminal

    @contextmanager
    def working_on(self, path: Path) -> Iterator[None]:
        self._progress.update(self._task, description=path.name)
        if self._is_shown:
            self._progress.start()
        try:
            yield
        finally:
            self._progress.advance(self._task)
            if self._is_shown:
                self._progress.stop()
