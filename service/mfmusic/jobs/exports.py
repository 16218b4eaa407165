"""A stored grid or result in other formats than its own. Every function blocks."""

from typing import BinaryIO

from mfmusic.formats.writers.grid_files import read_slabs
from mfmusic.formats.writers.positions import positions_file
from mfmusic.formats.writers.projections import bounds_of, cells_of, project, slices_of
from mfmusic.formats.writers.vti import vti_stream
from mfmusic.jobs.replies import Stream
from mfmusic.tasks.picture import pack_job
from mfmusic_client import Grid, Reconstruction


def vtk_image(file: BinaryIO, result: bytes, indicator: str) -> Stream:
    """The stream closes the file."""
    return Stream(*vti_stream(file, _grid(result, indicator), indicator))


def picture_request(file: BinaryIO, request: bytes, result: bytes, indicator: str) -> bytes:
    """What a worker needs to draw the grid, which is reduced on the way from the disk."""
    slices = slices_of(Reconstruction.model_validate_json(result), indicator)
    grid = _grid(result, indicator)
    views = project(read_slabs(file), grid.shape, slices, cells_of(bounds_of(grid)))
    return pack_job(request, result, indicator, views)


def positions(label: str, result: bytes) -> bytes:
    return positions_file(label, Reconstruction.model_validate_json(result))


def _grid(result: bytes, indicator: str) -> Grid:
    grid: Grid = getattr(Reconstruction.model_validate_json(result).indicators, indicator).grid
    return grid
