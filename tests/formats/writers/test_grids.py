"""Grid files, read in pieces that are made small here so that every seam is crossed."""

import io

import numpy as np
import pytest

from mfmusic.formats.writers import grid_files, projections, vti
from mfmusic_client import Grid
from tests.support.vtk_files import read_vti

SHAPES = [(7, 5), (7, 5, 11)]


@pytest.fixture(autouse=True)
def _small_pieces(monkeypatch):
    monkeypatch.setattr(grid_files, "_SLAB_BYTES", 60)
    monkeypatch.setattr(vti, "_BLOCK_BYTES", 60 * 7)
    monkeypatch.setattr(vti, "_CHUNK_VALUES", 13)


def stored(shape):
    values = np.random.default_rng(0).random(shape, dtype=np.float32)
    file = io.BytesIO()
    np.save(file, values)
    return values, file


@pytest.mark.parametrize("shape", [*SHAPES, (50, 5)])
def test_vtk_finds_every_value_at_its_coordinates(shape, tmp_path):
    values, file = stored(shape)
    axes = [(-3 + axis + (axis + 1) / 3 * np.arange(n)).tolist() for axis, n in enumerate(shape)]
    size, chunks = vti.vti_stream(file, Grid(axes=axes, shape=shape, data=None), "I2")
    content = b"".join(chunks)
    points, read = read_vti(content, "I2", tmp_path)

    assert (size, file.closed, len(read)) == (len(content), True, values.size)
    index = [np.abs(points[:, [a]] - axis).argmin(axis=1) for a, axis in enumerate(axes)]
    for a, axis in enumerate(axes):
        np.testing.assert_allclose(points[:, a], np.array(axis)[index[a]], atol=1e-12)
    np.testing.assert_array_equal(read, values[tuple(index)])


def test_the_views_are_the_maxima_along_z_y_and_x():
    values, file = stored(SHAPES[1])
    views = projections.project(grid_files.read_slabs(file), values.shape)
    for view, hidden in zip(views, (2, 1, 0), strict=True):
        np.testing.assert_array_equal(view, values.max(axis=hidden))


@pytest.mark.parametrize("shape", [(12, 8), (12, 8, 16)])
def test_reduction_keeps_the_maximum_of_each_cell(shape, monkeypatch):
    monkeypatch.setattr(projections, "_MOST_CELLS", 4)
    values, file = stored(shape)
    view = projections.project(grid_files.read_slabs(file), shape)[0]
    np.testing.assert_array_equal(view, values.reshape(4, 3, 4, -1).max(axis=(1, 3)))
