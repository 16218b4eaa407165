"""From a measurement as it was read to its result, with what a picture of it needs."""

import json
import operator
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from threadpoolctl import threadpool_limits

import mfmusic_client as wire
from mfmusic.formats.writers.content import Picture
from mfmusic.limits import Limits
from mfmusic.tasks.context import TaskContext
from mfmusic.tasks.parsing import parse
from mfmusic.tasks.picture import describe, indicators_for
from mfmusic.tasks.reconstruction import reconstruct
from mfmusic_client._wire.results import is_trusted

PICTURE_SUFFIXES = (".png", ".svg", ".pdf")

_PICTURE_POINTS = {2: 301, 3: 101}  # an axis
_PICTURE_WORK = 4e8  # grid points times channels: a few seconds
_FEWEST_PICTURE_POINTS = 41
_BOX = {"lower", "upper"}


@dataclass(frozen=True)
class Solution:
    request: wire.ReconstructionRequest
    result: wire.Reconstruction  # as if no picture had been asked for
    with_grid: wire.Reconstruction  # the same, with any grid that only the picture needs
    indicator: str | None  # the first that the user named; else the picture chooses

    def picture(self, title: str) -> Picture:
        with threadpool_limits(1):
            return describe(self.request, self.with_grid, title, self.indicator)


def chosen_region(of_file: wire.Region | None, given: dict[str, Any]) -> dict[str, Any] | None:
    """The file's region, overridden by the fields that the user gave. None if neither has one."""
    region = of_file.model_dump(exclude_none=True) if of_file else {}
    if given and _BOX.isdisjoint(given) != _BOX.isdisjoint(region):
        region = {}  # A box replaces the file's ball, and a ball its box.
    region |= given
    return region or None


def solve(
    measurement: wire.Measurement,
    fields: dict[str, Any],
    limits: Limits,
    *,
    reading_warnings: Sequence[wire.ResultWarning],
    for_picture: bool,
    indicators: Sequence[str] = (),
    remote: Callable[[wire.ReconstructionRequest], wire.Reconstruction] | None = None,
) -> Solution:
    """`fields` are the request's other than its measurement. `remote` computes elsewhere."""
    fields = fields | {"measurement": measurement.model_dump(exclude_none=True)}
    adds_grid = for_picture and fields.get("grid") is None and not indicators
    if fields.get("grid") is None and (adds_grid or indicators):
        fields["grid"] = _picture_grid(measurement, fields.get("region") or {}, limits)
        indicators = indicators or indicators_for(measurement, fields.get("method"))
    if indicators and isinstance(fields["grid"], dict):
        fields["grid"] = fields["grid"] | {"indicators": list(indicators)}
    body = json.dumps(fields).encode()
    request = parse(wire.ReconstructionRequest, body, limits)
    if remote:
        found = remote(request)
    else:
        with threadpool_limits(1):  # The matrices are small, so more threads would only contend.
            found = wire.Reconstruction.model_validate_json(reconstruct(body, TaskContext(limits)))
    found.warnings[:0] = reading_warnings
    found.trusted = is_trusted(found.warnings)
    if adds_grid:
        return Solution(request, _without_grid(found), found, None)
    return Solution(request, found, found, request.grid.indicators[0] if request.grid else None)


def _without_grid(found: wire.Reconstruction) -> wire.Reconstruction:
    result = found.model_copy(deep=True)
    result.indicators.I1.grid = result.indicators.backprojection = None
    result.warnings = [each for each in result.warnings if each.code != "no_indicators"]
    result.trusted = is_trusted(result.warnings)
    return result


def _picture_grid(
    measurement: wire.Measurement, region: dict[str, Any], limits: Limits
) -> dict[str, Any]:
    fixed = sum(map(operator.eq, region.get("lower", ()), region.get("upper", ())))
    dimension = max(2, measurement.dimension - fixed)
    root = 1 / dimension
    affordable = max(_FEWEST_PICTURE_POINTS, (_PICTURE_WORK / measurement.shape[0]) ** root)
    allowed = max(2, limits.max_inline_grid_points**root)
    points = min(_PICTURE_POINTS[dimension], affordable, allowed)
    return {"points_per_axis": int(points)} | (
        {"follow_scan": True} if measurement.receiver_positions else {}
    )
