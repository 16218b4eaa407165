"""From one file to its result and its picture."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import mfmusic_client as wire
from mfmusic.cli.configuration import configured_limits
from mfmusic.cli.failures import unusable
from mfmusic.cli.read_options import read_options
from mfmusic.cli.request_files import json_object
from mfmusic.formats.readers import open_path, read
from mfmusic.formats.readers.source import flag_of
from mfmusic.limits import Limits
from mfmusic.local.solving import Solution, chosen_region, solve

# What a saved reply or job holds besides the fields of a reconstruction.
_OTHER_FIELDS = {"measurement", "label", "signal_rms", "noise_std", "version", "format", "warnings"}


@dataclass(frozen=True)
class LocateOptions:
    """What the flags ask for every file. They override a request file's own fields."""

    reading: dict[str, Any]  # of ReadOptions
    region: dict[str, Any]
    fields: dict[str, Any]  # of ReconstructionRequest
    indicators: list[str]  # of its grid
    server: str | None

    @property
    def flags(self) -> dict[str, str]:
        """The flag behind each field that one filled."""
        names = {name: name for name in (*self.reading, *self.fields)}
        names |= {f"region.{name}": name for name in self.region}
        short = {
            "scatterer_count": "count",
            "time_budget_s": "time_budget",
        }
        return {field: flag_of(short.get(name, name)) for field, name in names.items()}


@dataclass(frozen=True)
class Located:
    request: wire.ReconstructionRequest
    result: wire.Reconstruction  # as if no picture had been asked for
    picture: bytes | None
    summary: str | None = None  # of what was read


@dataclass(frozen=True)
class Locator:
    locate_options: LocateOptions
    options: wire.ReadOptions
    limits: Limits
    client: wire.Client | None

    def locate(self, path: Path, picture_format: str | None) -> Located:
        source = open_path(path, self.options, self.limits)
        upload = read(source, self.options, self.limits)
        is_json = upload.format == "json"
        solution = solve(
            upload.measurement,
            self._fields(upload, json_object(source, self.options) if is_json else {}),
            self.limits,
            # The reader leaves a request's other fields aside, but here they are honoured.
            reading_warnings=[
                each for each in upload.warnings if not (is_json and each.code == "ignored_fields")
            ],
            for_picture=picture_format is not None,
            indicators=self.locate_options.indicators,
            remote=partial(_reconstruct_on, self.client) if self.client else None,
        )
        picture = _draw(solution, path.name, picture_format) if picture_format else None
        return Located(solution.request, solution.result, picture, upload.summary)

    def _fields(self, upload: wire.MeasurementUpload, document: dict[str, Any]) -> dict[str, Any]:
        region = chosen_region(upload.region, self.locate_options.region)
        # Without that key, the file is a bare measurement.
        others = document.keys() - _OTHER_FIELDS if "measurement" in document else ()
        return {
            **{name: document[name] for name in others},
            **self.locate_options.fields,
            "region": region,
        }


@contextmanager
def open_locator(locate_options: LocateOptions) -> Iterator[Locator]:
    """Refuse once, before any file is read, what would fail for all of them."""
    limits = configured_limits()
    options = read_options(locate_options.reading, limits)
    if locate_options.server is None:
        yield Locator(locate_options, options, limits, None)
        return
    try:
        client = wire.Client(locate_options.server)
    except ValueError as error:
        raise unusable(f"--server: {error}") from None
    with client:
        client.health()
        yield Locator(locate_options, options, limits, client)


def _reconstruct_on(
    client: wire.Client, request: wire.ReconstructionRequest
) -> wire.Reconstruction:
    return client.reconstruct(
        request.measurement,
        **(request.region.model_dump() if request.region else {}),
        method=request.method,
        scatterer_count=request.scatterer_count,
        music=request.music,
        grid=request.grid,
        time_budget_s=request.time_budget_s,
        expected_positions=request.expected_positions,
        continuation=request.continuation,
    )


def _draw(solution: Solution, title: str, file_format: str) -> bytes:
    from mfmusic.formats.writers.figure import render

    return render(solution.picture(title), file_format)
