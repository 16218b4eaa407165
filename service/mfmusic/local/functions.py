"""`mfmusic.read`, `mfmusic.locate` and `mfmusic.draw`."""

import io
import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any, SupportsFloat, SupportsIndex

import numpy as np
from numpy.typing import ArrayLike
from pydantic import PrivateAttr
from pydantic_core import to_json

import mfmusic_client as wire
from mfmusic.errors import Refusal
from mfmusic.formats import readers
from mfmusic.formats.writers.content import Picture
from mfmusic.local.solving import PICTURE_SUFFIXES, Solution, chosen_region, solve
from mfmusic.settings import Settings
from mfmusic.tasks.parsing import parse
from mfmusic.tasks.picture import describe
from mfmusic_client._arguments import plain
from mfmusic_client._files import replacing
from mfmusic_client._wire.requests import Method

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Measurement(wire.Measurement):
    """Remembers its file, so that a doubt about the reading reaches the result's verdict."""

    _name: str = PrivateAttr(default="mfmusic")
    _region: wire.Region | None = PrivateAttr(default=None)
    _warnings: list[wire.ResultWarning] = PrivateAttr(default=[])


class Reconstruction(wire.Reconstruction):
    """Remembers what it was computed from, which its picture shows too."""

    _name: str = PrivateAttr(default="mfmusic")
    _solution: Solution | None = PrivateAttr(default=None)


def read(path: str | os.PathLike[str], **options: object) -> wire.Measurement:
    """Read a measurement from a file or a folder, in any format that `mfmusic locate` takes.

    `options` say what the file leaves unsaid, such as `wave_speed` or `backscatter`. They are
    the fields of `mfmusic_client.ReadOptions`. A file that cannot be understood raises
    `ValueError`, which names the cause. Warnings about the reading come with `locate`'s result.
    """
    file, limits = Path(path).expanduser(), Settings().limits
    file.stat()  # A missing file is a FileNotFoundError, as everywhere in Python.
    with _as_value_error():
        given = parse(wire.ReadOptions, to_json(plain(options)), limits)
        upload = readers.read(readers.open_path(file, given, limits), given, limits)
    measurement = Measurement.model_construct(**dict(upload.measurement))
    measurement._name, measurement._region = file.name, upload.region
    measurement._warnings = upload.warnings
    return measurement


def locate(
    measurement: wire.Measurement | Mapping[str, Any],
    *,
    radius: SupportsFloat | None = None,
    center: ArrayLike | None = None,
    lower: ArrayLike | None = None,
    upper: ArrayLike | None = None,
    method: Method = "auto",
    scatterer_count: SupportsIndex | None = None,
    music: wire.MusicOptions | Mapping[str, Any] | None = None,
    grid: wire.GridOptions | Mapping[str, Any] | None = None,
    time_budget_s: SupportsFloat | None = None,
    expected_positions: ArrayLike | None = None,
    continuation: str | None = None,
) -> wire.Reconstruction:
    """Locate the scatterers within `radius` of `center` [d], by default the origin.

    The box from `lower` [d] to `upper` [d] may take the place of that ball, and a region in the
    measurement's file that of either. With none, all that the data reach is searched.
    The arguments and the result are those of
    `mfmusic_client.Client.reconstruct`, but the work is done here. Bad input raises `ValueError`.
    """
    limits = Settings().limits.untimed()
    if isinstance(measurement, str | os.PathLike):
        raise TypeError("give a measurement, as from mfmusic.read(path), and not a path")
    if not isinstance(measurement, Measurement):
        checked = wire.Measurement.model_validate(plain(measurement))
        measurement = Measurement.model_construct(**dict(checked))
    given = plain({"radius": radius, "center": center, "lower": lower, "upper": upper})
    region = chosen_region(measurement._region, given)
    corner = region.get("lower", region.get("center", ())) if region else ()
    if measurement.receiver_positions and (measurement.dimension, np.size(corner)) == (3, 2):
        raise ValueError(
            "the antennas have 3 coordinates and the region has 2; give the region a third, or "
            "read the file with dimension=2, which leaves out one that is zero at every antenna"
        )
    fields = {
        "region": region,
        "method": method,
        "scatterer_count": scatterer_count,
        "music": dict(music) if music else None,
        "grid": None if grid is None else dict(grid),
        "time_budget_s": time_budget_s,
        "expected_positions": expected_positions,
        "continuation": continuation,
    }
    with _as_value_error():
        solution = solve(
            measurement,
            plain(fields),
            limits,
            reading_warnings=measurement._warnings,
            for_picture=True,
        )
    result = Reconstruction.model_construct(**dict(solution.result))
    result._name, result._solution = measurement._name, solution
    return result


def draw(
    result: wire.Reconstruction,
    path: str | os.PathLike[str] | None = None,
    *,
    title: str | None = None,
    measurement: wire.Measurement | Mapping[str, Any] | None = None,
) -> "Figure":
    """Draw a result of `locate`, or of a client, as a Matplotlib figure, which a notebook shows.

    With a `path` that ends in .png, .svg or .pdf, the picture is also saved there.
    `title` is by default the name of the measurement's file. A client's result holds only the
    grids that were asked for: its `measurement` adds the antennas and, if need be, a heat map.
    """
    from matplotlib import style

    from mfmusic.formats.writers.figure import compose, render

    if not isinstance(result, wire.Reconstruction):
        raise TypeError("give a result, as from mfmusic.locate, client.reconstruct or client.wait")
    target = None if path is None else Path(path).expanduser()
    if target and target.suffix.lower() not in PICTURE_SUFFIXES:
        raise ValueError(f"give a path that ends in {', '.join(PICTURE_SUFFIXES)}")
    picture = _picture(result, measurement, title)
    if target:
        with replacing(target) as file:
            file.write(render(picture, target.suffix[1:].lower()))
    with style.context("default"):  # The user's matplotlibrc may flip images.
        figure = compose(picture)

    def as_png() -> bytes:
        with io.BytesIO() as png:
            figure.savefig(png, format="png")
            return png.getvalue()

    # A notebook knows how to show a figure only after pyplot has been used.
    vars(figure)["_repr_png_"] = as_png
    return figure


def _picture(
    result: wire.Reconstruction,
    measurement: wire.Measurement | Mapping[str, Any] | None,
    title: str | None,
) -> Picture:
    if isinstance(result, Reconstruction) and result._solution:
        return result._solution.picture(result._name if title is None else title)
    request = None
    if measurement is not None:
        request = wire.ReconstructionRequest.model_validate(plain({"measurement": measurement}))
        if request.measurement.dimension != result.dimension:
            raise ValueError(f"the result is {result.dimension}-D; give its own measurement")
    only_i2 = result.indicators.I2.grid and not result.indicators.I1.grid
    name = getattr(measurement, "_name", "mfmusic") if title is None else title
    with _as_value_error():
        return describe(request, result, name, "I2" if only_i2 else None)


@contextmanager
def _as_value_error() -> Iterator[None]:
    try:
        yield
    except Refusal as refusal:
        raise ValueError(str(refusal)) from None
