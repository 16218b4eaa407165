"""From one file to its result and its picture."""

import json
import operator
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from threadpoolctl import threadpool_limits

import mfmusic_client as wire
from mfmusic.cli.computing import compute
from mfmusic.cli.configuration import configured_limits
from mfmusic.cli.failures import unusable
from mfmusic.cli.request_files import json_object
from mfmusic.formats.readers import read
from mfmusic.formats.readers.source import Source
from mfmusic.limits import Limits
from mfmusic.tasks.parsing import parse
from mfmusic.tasks.picture import describe
from mfmusic.tasks.reconstruction import reconstruct
from mfmusic_client._wire.results import is_trusted

_PICTURE_POINTS = {2: 301, 3: 101}  # an axis
_PICTURE_WORK = 4e8  # grid points times channels: a few seconds
_FEWEST_PICTURE_POINTS = 41
_BOX = {"lower", "upper"}
# What a saved reply or job holds besides the fields of a reconstruction.
_OTHER_FIELDS = {"measurement", "label", "signal_rms", "noise_std", "version", "format", "warnings"}


@dataclass(frozen=True)
class Order:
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
        short = {"scatterer_count": "count", "time_budget_s": "time_budget", "mapping": "map"}
        return {
            field: "--" + short.get(name, name).replace("_", "-") for field, name in names.items()
        }


@dataclass(frozen=True)
class Located:
    request: wire.ReconstructionRequest
    result: wire.Reconstruction  # as if no picture had been asked for
    picture: bytes | None
    summary: str | None = None  # of what was read


@dataclass(frozen=True)
class Locator:
    order: Order
    options: wire.ReadOptions
    limits: Limits
    client: wire.Client | None

    def locate(self, path: Path, picture_format: str | None) -> Located:
        source = Source.from_path(path, self.limits)
        upload = read(source, self.options, self.limits)
        is_json = upload.format == "json"
        fields = self._fields(upload, json_object(source, self.options) if is_json else {})
        named = self.order.indicators
        adds_grid = picture_format is not None and fields.get("grid") is None and not named
        if fields.get("grid") is None and (adds_grid or named):
            fields["grid"] = self._picture_grid(upload.measurement, fields["region"])
        if named and isinstance(fields["grid"], dict):
            fields["grid"] |= {"indicators": named}
        request = parse(wire.ReconstructionRequest, json.dumps(fields).encode(), self.limits)
        result = self._reconstruct(request, fields)
        # The reader leaves a request's other fields aside, but here they were honoured.
        result.warnings[:0] = [
            each for each in upload.warnings if not (is_json and each.code == "ignored_fields")
        ]
        result.trusted = is_trusted(result.warnings)
        picture = _draw(request, result, path.name, picture_format) if picture_format else None
        if adds_grid:
            result.indicators.I1.grid = None
            result.warnings = [each for each in result.warnings if each.code != "no_indicators"]
            result.trusted = is_trusted(result.warnings)
        return Located(request, result, picture, upload.summary)

    def _fields(self, upload: wire.MeasurementUpload, document: dict[str, Any]) -> dict[str, Any]:
        region = upload.region.model_dump(exclude_none=True) if upload.region else {}
        flagged = self.order.region
        if flagged and _BOX.isdisjoint(flagged) != _BOX.isdisjoint(region):
            region = {}  # A box replaces the file's ball, and a ball its box.
        region |= flagged
        if "radius" not in region and _BOX.isdisjoint(region):
            raise unusable(
                "the file gives no region; add --radius R, the radius of the ball to search, "
                "in the measurement's unit of length, or a box with --lower and --upper"
            )
        # Without that key, the file is a bare measurement.
        others = document.keys() - _OTHER_FIELDS if "measurement" in document else ()
        return {
            **{name: document[name] for name in others},
            **self.order.fields,
            "region": region,
            "measurement": upload.measurement.model_dump(exclude_none=True),
        }

    def _picture_grid(
        self, measurement: wire.Measurement, region: dict[str, Any]
    ) -> dict[str, Any]:
        fixed = sum(map(operator.eq, region.get("lower", ()), region.get("upper", ())))
        dimension = max(2, measurement.dimension - fixed)
        root = 1 / dimension
        affordable = max(_FEWEST_PICTURE_POINTS, (_PICTURE_WORK / measurement.shape[0]) ** root)
        allowed = max(2, self.limits.max_inline_grid_points**root)
        points = min(_PICTURE_POINTS[dimension], affordable, allowed)
        return {"points_per_axis": int(points), "indicators": ["I1"]}

    def _reconstruct(
        self, request: wire.ReconstructionRequest, fields: dict[str, Any]
    ) -> wire.Reconstruction:
        if self.client is None:
            return wire.Reconstruction.model_validate_json(
                compute(reconstruct, fields, self.limits)
            )
        return self.client.reconstruct(
            request.measurement,
            **request.region.model_dump(),
            method=request.method,
            scatterer_count=request.scatterer_count,
            music=request.music,
            grid=request.grid,
            time_budget_s=request.time_budget_s,
        )


@contextmanager
def open_locator(order: Order) -> Iterator[Locator]:
    """Refuse once, before any file is read, what would fail for all of them."""
    limits = configured_limits()
    options = parse(wire.ReadOptions, json.dumps(order.reading).encode(), limits)
    if order.server is None:
        yield Locator(order, options, limits, None)
        return
    try:
        client = wire.Client(order.server)
    except ValueError as error:
        raise unusable(f"--server: {error}") from None
    with client:
        client.health()
        yield Locator(order, options, limits, client)


def _draw(
    request: wire.ReconstructionRequest, result: wire.Reconstruction, title: str, file_format: str
) -> bytes:
    from mfmusic.formats.writers.figure import render

    indicator = request.grid.indicators[0] if request.grid else "I1"
    with threadpool_limits(1):
        return render(describe(request, result, title, indicator), file_format)
