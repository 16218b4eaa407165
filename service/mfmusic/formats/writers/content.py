"""What a picture shows, apart from how it is drawn."""

from dataclasses import dataclass

from mfmusic.core.arrays import Floats, Singles
from mfmusic_client import Reconstruction, Region


@dataclass(frozen=True)
class HeatMap:
    """A function on the picture's box."""

    title: str
    quantity: str  # the colour bar's label
    views: list[Singles]  # as from `project`
    margins: Floats  # [d], half a grid step: how far the outer cells reach beyond the box
    has_poles: bool  # Its peaks grow without bound as the noise vanishes.
    is_sliced: bool = False  # In 3-D the views hold some slices, and not the whole hidden axis.


@dataclass(frozen=True)
class Antennas:
    """Where the picture marks the instrument."""

    positions: Floats  # [A][d], of those that are in view
    bearings: Floats  # [B][d], unit vectors from the box's centre towards the others


@dataclass(frozen=True)
class Ruler:
    """How the axes are labelled. All coordinates stay in the measurement's unit."""

    unit: str | None  # of the labels
    factor: float  # from a coordinate to its label
    depth_axis: int | None  # It runs downwards, away from a scan or an array.


@dataclass(frozen=True)
class Picture:
    title: str  # any text
    result: Reconstruction
    region: Region | None
    box: Floats  # [d][2], the lowest and highest coordinate of the heat maps
    planes: list[tuple[int, int]]  # those of `planes_of` that are drawn
    ruler: Ruler
    maps: list[HeatMap]
    singular_values: Floats | None  # [J][L + 1], as shares of the largest
    notes: list[str]
    antennas: Antennas
    view: Floats  # [d][2], the box widened to take in the antennas, interfaces and reflectors
    strips: int  # A long view is cut into this many, one below the other.
