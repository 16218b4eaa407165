from pathlib import Path

import numpy as np
from PIL import Image

from mfmusic.formats.writers.recorded import Axis, Recorded, compose
from tests.support.instrument_files import dzt, scan


def test_a_radar_file_is_drawn_with_what_its_header_said(run):
    Path("line.DZT").write_bytes(dzt(scan()))
    printed = run("show", "line.DZT").stdout
    assert "32 traces of 192 samples at 2e+10 Hz" in printed
    assert "0 to 0.62, in steps of 0.02" in printed
    assert "The header's permittivity, 7," in printed
    assert Image.open("line-raw.png").width == 1200


def test_a_file_that_cannot_yet_be_located_is_drawn_without_made_up_values(run):
    np.save("traces.npy", scan())
    printed = run("show", "traces.npy", "--layout=channels-by-frequencies", "--plot=a.svg").stdout
    assert printed.splitlines()[1] == "32 traces of 192 samples"
    assert printed.count("Needed to locate") == 4
    assert "Wave speed" not in printed
    assert Path("a.svg").exists()
    assert "--layout" in run("show", "traces.npy", status=1).stderr


def test_uneven_steps_are_given_as_a_range(run):
    np.savez("a.npz", traces=scan()[:3], receiver_positions=[[0, 0], [0.1, 0], [0.4, 0]])
    assert "0 to 0.4, in steps of 0.1 to 0.3" in run("show", "a.npz").stdout


def test_a_sweep_is_drawn(run, write_scene):
    assert "sweeps of" in run("show", write_scene(), "--plot=a.svg").stdout
    assert "phase" in Path("a.svg").read_text()


def test_time_runs_downwards_and_channels_across():
    traces = np.zeros((3, 50))
    traces[2, 10] = 1
    across, down = Axis("x", np.arange(3.0)), Axis("time", np.arange(50.0), "s")
    panel = compose(Recorded("a", traces, across, down, [])).axes[0]
    assert panel.yaxis_inverted()
    np.testing.assert_array_equal(panel.collections[0].get_array(), traces.T)
