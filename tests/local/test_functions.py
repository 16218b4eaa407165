import json
import subprocess
import sys

import numpy as np
import pytest
from matplotlib.figure import Figure

import mfmusic
import mfmusic_client as wire
from mfmusic.formats import readers
from tests.support.scenes import point_scene

BODIES = [[3.0, -1.0], [-2.0, 1.5]]
PNG = b"\x89PNG"


@pytest.fixture(scope="module")
def measurement():
    return point_scene(BODIES, q1=[2, 1], noise=0.05).measurement()


@pytest.fixture
def file(tmp_path, measurement):
    request = {"measurement": measurement.model_dump(exclude_none=True), "region": {"radius": 5}}
    (tmp_path / "scene.json").write_text(json.dumps(request))
    return tmp_path / "scene.json"


def test_from_a_file_to_a_picture(file, tmp_path):
    result = mfmusic.locate(mfmusic.read(file))
    assert isinstance(result, wire.Reconstruction)
    assert result.trusted
    np.testing.assert_allclose(result.positions, BODIES, atol=0.05)
    assert result.indicators.I1.grid is None
    figure = mfmusic.draw(result, tmp_path / "scene.png")
    assert isinstance(figure, Figure)
    assert figure.get_suptitle() == "scene.json"
    assert any(axes.images for axes in figure.axes)
    assert (tmp_path / "scene.png").read_bytes().startswith(PNG)
    assert figure._repr_png_().startswith(PNG)


def test_a_box_of_arrays_replaces_the_ball_of_the_file(file):
    grid = wire.GridOptions(points_per_axis=5)
    result = mfmusic.locate(
        mfmusic.read(file), lower=np.array([-4, -3]), upper=[np.float32(4), 3], grid=grid
    )
    assert [axis[-1] for axis in result.indicators.I1.grid.axes] == pytest.approx([4, 3])


def test_a_doubt_about_the_reading_reaches_the_verdict(file, monkeypatch):
    read, doubt = readers.read, wire.ResultWarning(code="ambiguous_file", message="Either way.")
    monkeypatch.setattr(
        readers, "read", lambda *given: read(*given).model_copy(update={"warnings": [doubt]})
    )
    result = mfmusic.locate(mfmusic.read(file))
    assert (result.trusted, result.warnings[0]) == (False, doubt)


def test_mistakes_are_named(file, measurement):
    with pytest.raises(FileNotFoundError):
        mfmusic.read(file.with_name("absent.csv"))
    with pytest.raises(ValueError, match="wave_sped"):
        mfmusic.read(file, wave_sped=3)
    with pytest.raises(ValueError, match="region: give one"):
        mfmusic.locate(point_scene(BODIES, receivers=np.eye(2)[[0, 0]]).measurement())  # Forward.
    with pytest.raises(ValueError, match="radius: "):
        mfmusic.locate(measurement, radius=-1)
    with pytest.raises(TypeError, match=r"mfmusic\.read"):
        mfmusic.locate(file, radius=5)
    with pytest.raises(TypeError, match=r"mfmusic\.locate"):
        mfmusic.draw(measurement)


def test_a_flat_box_under_antennas_in_space_names_the_reading_option():
    probe = wire.Measurement.from_traces(
        np.eye(2), sample_rate_hz=1, wave_speed=1, receiver_positions=np.eye(2, 3), backscatter=True
    )
    with pytest.raises(ValueError, match="dimension=2"):
        mfmusic.locate(probe, lower=[0, 1], upper=[1, 2])


def test_importing_loads_nothing_heavy():
    check = "import sys, mfmusic; assert 'read' in dir(mfmusic) and 'numpy' not in sys.modules"
    assert subprocess.run([sys.executable, "-c", check]).returncode == 0
