"""A table's direction columns as unit vectors."""

from typing import Literal

import numpy as np

from mfmusic.core.arrays import Floats
from mfmusic.formats.readers.tables.table import Table

Side = Literal["receiver", "incident"]
# Between unit vectors: whole degrees and two decimals are each good to about half of this.
PRINTING_ERROR = 0.025


def channel_directions(table: Table) -> tuple[Floats, int]:
    """Each row's receiver direction, then its incident one if any: [rows][d or 2d], and d."""
    receivers, incident = read_directions(table, "receiver"), read_directions(table, "incident")
    if receivers is None:
        raise table.source.refuse(
            "there are no columns for the receiver; add receiver_x and receiver_y (and "
            "receiver_z), or receiver_azimuth_deg (and receiver_elevation_deg)"
        )
    dimension = receivers.shape[1]
    if incident is None:
        return receivers, dimension
    if incident.shape != receivers.shape:
        raise table.source.refuse(
            f"the receivers are {dimension}-D, but the incident directions {incident.shape[1]}-D; "
            "give both a z or an elevation, or neither"
        )
    return np.hstack([receivers, incident]), dimension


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
