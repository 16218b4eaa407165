"""`mfmusic locate` on request files with antenna positions, traces and boxes."""

import json
from pathlib import Path

import numpy as np
import pytest

from mfmusic.cli.instrument_report import instrument_lines
from mfmusic_client import Instrument
from tests.support import near_scenes as near
from tests.support.pictures import brightest, heat_maps

FLAGS = ["--lower", "-0.006,0.016", "--upper", "0.008,0.025"]


def saved(request):
    Path("request.json").write_text(json.dumps(request))
    return "request.json"


@pytest.mark.parametrize("served", [False, True])
def test_a_box_replaces_the_ball_of_a_file_of_traces(run, service_url, served):
    file = saved(near.request_of(near.traces(), region={"radius": 1e-4}))
    flags = [*FLAGS, *["--server", service_url] * served, "--indicator", "backprojection"]
    result = json.loads(run("locate", file, *flags, "--json", "--plot", "a.png").stdout)
    assert result["scatterers"][0]["position"] == pytest.approx(near.BODY, abs=1e-4)
    assert result["indicators"]["backprojection"]["grid"]["axes"][1][-1] == pytest.approx(0.025)
    (panel,) = heat_maps(Path("a.png").read_bytes())
    found = brightest(panel[::-1], *near.BOX.values())  # Depth runs down.
    np.testing.assert_allclose(found, near.BODY, atol=4e-4)


def test_a_ball_replaces_the_box_of_a_file(run):
    file = saved(near.request_of(near.sweep()))
    text = run("locate", file, "--radius", 0.004, "--center", "0.002,0.02").stdout
    assert "1 scatterer within 0.004 m of (0.002, 0.02)" in text


def test_bare_traces_take_their_wave_speed_from_a_flag(run):
    file = saved(near.request_of(near.traces())["measurement"] | {"wave_speed": None})
    assert "--wave-speed" in run("locate", file, *FLAGS, status=1).stderr
    text = run("locate", file, *FLAGS, "--wave-speed", 1480, "--method", "music").stdout
    assert "15 channels, 600 samples a trace" in text
    assert "in the box from (-0.006, 0.016) to (0.008, 0.025)" in text


@pytest.mark.parametrize(
    "flags", [[], ["--lower", "-0.006,0.002,0.021", "--upper", "0.008,0.002,0.021"]]
)
def test_a_plane_or_a_line_in_space_is_drawn_in_one_view(run, flags):
    run("locate", saved(near.plane_request()), *flags, "--plot", "a.svg")
    assert Path("a.svg").read_text(encoding="utf-8").count("MUSIC indicator I1") == 1


def test_half_a_box_names_the_other_half(run):
    file = saved(near.request_of(near.sweep(), region=None))
    assert "needs both lower and upper" in run("locate", file, *FLAGS[:2], status=1).stderr


def test_the_instrument_is_told_a_finding_a_line():
    found = Instrument(
        delay_path=0.031,
        delay_s=1.03e-10,
        echoes=[{"kind": "late", "share": 0.05, "path": 0.02, "scatterers": [0]}],
        faulty_channels=list(range(10)),
    )
    assert list(instrument_lines(found, "m")) == [
        "Common delay: a path of 0.031 m (1.03e-10 s); add it to extra_path",
        "Late echo of #1, with a path longer by 0.02 m: 5% of the energy",
        "Faulty channels, counted from 0: 0, 1, 2, 3, 4, 5, 6, 7 and 2 more",
    ]
    assert not list(instrument_lines(Instrument(), None))
