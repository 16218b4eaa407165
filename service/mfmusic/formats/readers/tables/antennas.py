"""A table's columns of directions and positions."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from mfmusic.core.arrays import Floats, Integers
from mfmusic.formats.readers.scales import METRES
from mfmusic.formats.readers.tables.table import Table
from mfmusic_client import ReadOptions

Side = Literal["receiver", "incident"]
# Between unit vectors: whole degrees and two decimals are each good to about half of this.
PRINTING_ERROR = 0.025


@dataclass(frozen=True)
class Antennas:
    """Both ends of each row's channel."""

    ends: dict[str, Floats]  # [rows][d], by the measurement's field
    has_length_unit: bool

    def keys(self) -> Floats:
        """[rows][d or 2d], within -1 to 1, and equal where rows share a channel."""
        keys = []
        for name, end in self.ends.items():
            if name.endswith("positions"):
                halves = end / 2 - end[0] / 2  # A whole difference may overflow.
                keys.append(halves / (np.abs(halves).max() or 1))
            else:
                keys.append(end)
        return np.hstack(keys)

    @property
    def are_near(self) -> bool:
        """Whether either end is a position."""
        return any(name.endswith("positions") for name in self.ends)

    def fields(self, rows: Integers) -> dict[str, object]:
        """For the channels of these rows [J]. An emitter that all share is given once."""
        return {
            name: end[:1]
            if not name.startswith("receiver") and (end == end[0]).all()
            else end[rows]
            for name, end in self.ends.items()
        }


def read_antennas(table: Table, options: ReadOptions) -> Antennas:
    """The receivers, and the emitters if the table has them."""
    directions = {
        f"{side}_directions": vectors
        for side in ("receiver", "incident")
        if (vectors := read_directions(table, side)) is not None
    }
    columns = {name: table.numbers[name] for name in table.numbers if "_position_" in name}
    units = {table.meanings[name].has_unit for name in columns if columns[name].any()}
    if len(units) > 1:
        raise table.source.refuse("only some positions have a unit in their title; give all one")
    is_3d = any(each.shape[1] == 3 for each in directions.values()) or options.dimension == 3
    ends = directions | stack_positions(columns, is_3d=is_3d)
    if len({end.shape[1] for end in ends.values()}) > 1:
        sizes = ", but the ".join(
            f"{name.replace('_', ' ')} are {end.shape[1]}-D" for name, end in ends.items()
        )
        raise table.source.refuse(f"the {sizes}; give both a z or an elevation, or neither")
    if any(meaning.as_position for meaning in table.meanings.values()):
        table.warn(
            "positions_read_as_directions",
            "The receiver's x and y have a unit of length, but were read as a direction. If they "
            "are its position, title them receiver_position_x and so on.",
        )
    return Antennas(ends, has_length_unit=True in units)


def stack_positions(columns: dict[str, Floats], *, is_3d: bool) -> dict[str, Floats]:
    """From columns such as receiver_position_x to positions [rows][d]. A missing axis is zero."""
    axes = "xyz" if is_3d or any(name.endswith("z") for name in columns) else "xy"
    positions = {}
    for side in ("receiver", "emitter"):
        if own := {name[-1]: values for name, values in columns.items() if name.startswith(side)}:
            zeros = np.zeros_like(next(iter(own.values())))
            positions[f"{side}_positions"] = np.column_stack([own.get(a, zeros) for a in axes])
    return positions


def read_paths(table: Table) -> Floats:
    """Each row's delay [rows], in metres."""
    paths = table.numbers.get("path_m", np.zeros(len(table)))
    if (paths < 0).any():
        message = "A path_m is negative. Give the length travelled; it is removed."
        table.warn("negative_path", message)
    return paths


def extra_path(paths: Floats, antennas: Antennas, options: ReadOptions) -> Floats | None:
    """Paths [J] in metres as `assemble` takes them, which is in the unit of the positions."""
    if not paths.any():
        return None
    return paths / METRES[options.length_unit or "m"] if antennas.are_near else paths


def read_directions(table: Table, side: Side) -> Floats | None:
    """Unit vectors [rows][d], or None where the table has no column for that side."""
    vectors, angles = _from_components(table, side), _from_angles(table, side)
    if vectors is None or angles is None:
        return angles if vectors is None else vectors
    # An azimuth alone says nothing of z.
    seen = vectors[:, : angles.shape[1]]
    if seen.shape != angles.shape:
        raise table.source.refuse(f"the {side} angles are 3-D, but {side}_z is missing; add it")
    misfit = np.linalg.norm(seen - angles * np.linalg.norm(seen, axis=1, keepdims=True), axis=1)
    table.require(
        misfit <= PRINTING_ERROR,
        f"{side}_azimuth_deg",
        f"the angles and {side}_x, {side}_y give different directions; keep one kind of column",
    )
    return vectors


def from_azimuths(degrees: Floats) -> Floats:
    """Unit vectors [n][2], from +x towards +y. 360 degrees gives exactly what 0 does."""
    radians = np.radians(degrees % 360)
    return np.stack([np.cos(radians), np.sin(radians)], axis=1)


def _from_components(table: Table, side: Side) -> Floats | None:
    names = [name for axis in "xyz" if (name := f"{side}_{axis}") in table]
    if not names:
        return None
    for needed in (f"{side}_x", f"{side}_y"):
        if needed not in names:
            raise table.source.refuse(f"there is {names[0]} but no column {needed}; add it")
    vectors = np.stack([table.numbers[name] for name in names], axis=1)
    largest = np.abs(vectors).max(axis=1, keepdims=True)
    table.require(largest[:, 0] > 0, names[0], "a direction cannot be the zero vector")
    vectors /= largest  # Squares may overflow.
    vectors /= np.linalg.norm(vectors, axis=1, keepdims=True)
    return vectors


def _from_angles(table: Table, side: Side) -> Floats | None:
    azimuth, elevation, colatitude = (
        f"{side}_{angle}_deg" for angle in ("azimuth", "elevation", "colatitude")
    )
    if azimuth not in table:
        if elevation in table or colatitude in table:
            raise table.source.refuse(f"there is no column {azimuth}; add it")
        return None
    flat = from_azimuths(table.numbers[azimuth])
    if elevation in table and colatitude in table:
        raise table.source.refuse(f"there are both {elevation} and {colatitude}; keep one")
    if colatitude in table:
        heights = np.radians(90 - table.numbers[colatitude])
    elif elevation in table:
        table.require(
            np.abs(table.numbers[elevation]) <= 90.5,  # pi/2 may have been rounded up.
            elevation,
            "an elevation lies between -90 and 90 degrees, up from the xy-plane; if the angle "
            f"is down from +z, rename the column {colatitude}",
        )
        heights = np.radians(table.numbers[elevation])
    else:
        return flat
    return np.column_stack([flat * np.cos(heights)[:, None], np.sin(heights)])
