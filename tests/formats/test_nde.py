"""Evident's NDE, as its public specification describes it."""

import numpy as np
import pytest

from mfmusic.errors import Refusal
from mfmusic.formats.readers.hdf5 import process
from mfmusic.limits import Limits
from mfmusic_client import Layer
from tests.support.instrument_files import RX, TX, capture, nde
from tests.support.instruments import asked_for, codes, outcomes, read_files

BEAM = "groups.0.processes.0.ultrasonicMatrixCapture.beams.1"
MOUNTING = "wedges.0.angleBeamWedge.mountingLocations.0"


@pytest.fixture(autouse=True)
def _without_a_process_for_each_file(monkeypatch):
    monkeypatch.setattr(process, "read_apart", process.read_here)


def changed(path, value, **options):
    def amend(setup):
        *parents, last = (int(key) if key.isdigit() else key for key in path.split("."))
        for key in parents:
            setup = setup[key]
        setup[last] = value

    return nde(capture(), amend=amend, **options)


def test_a_contact_capture():
    upload = read_files(nde(capture()))
    measurement, traces = upload.measurement, upload.measurement.traces
    np.testing.assert_array_equal(traces.values.to_array(), capture()[0])
    np.testing.assert_allclose(measurement.emitter_positions, np.c_[TX / 1000 - 0.01, 0 * TX])
    np.testing.assert_allclose(measurement.receiver_positions, np.c_[RX / 1000 - 0.01, 0 * RX])
    assert (upload.format, measurement.wave_speed, measurement.layers) == ("nde", 5890, None)
    assert traces.sample_rate_hz == pytest.approx(25e6)
    assert traces.start_time_range_s[0] < 2e-6 < traces.start_time_range_s[1]


@pytest.mark.parametrize(("orientation", "steps"), [("Normal", RX), ("Reverse", 3 - RX)])
def test_the_elements_climb_a_wedge_towards_its_front(orientation, steps):
    data = changed("probes.0.wedgeAssociation.orientation", orientation, angle=30, height=0.008)
    measurement = read_files(data).measurement
    expected = np.c_[steps * 0.75**0.5 - 10, -8 - steps / 2] / 1000
    np.testing.assert_allclose(measurement.receiver_positions, expected)
    assert measurement.wave_speed == 2330
    assert measurement.layers == [Layer(wave_speed=5890, depth=0, slope=[0])]


def test_the_surface_under_a_bath_is_left_to_be_found():
    measurement = read_files(nde(capture(), coupling="fluidColumn")).measurement
    assert (measurement.wave_speed, measurement.layers) == (2330, [Layer(wave_speed=5890)])


def test_one_place_of_a_scan_is_loaded_and_no_more():
    frames = capture(3) * [[[0]], [[1]], [[1]]]
    assert asked_for(nde(frames)) == ["channel"]
    limits = Limits(
        max_trace_samples=frames[0].size, max_samples=1, max_frequencies=1, max_channels=10
    )
    upload = read_files(nde(frames), limits, channel=3, start_time_s=2e-6)
    np.testing.assert_array_equal(upload.measurement.traces.values.to_array(), frames[2])
    assert codes(upload) == []


@pytest.mark.parametrize(
    ("path", "value", "words"),
    [
        (f"{BEAM}.pulsers.0.delay", 1e-7, "fire several elements or delay one"),
        (f"{BEAM}.receivers.0.ascanStart", 0, "differ in start"),
        (f"{BEAM}.receivers.0.probeId", 1, "one probe"),
        (f"{BEAM}.receivers.0.elementId", 4, "element that its probe lacks"),
        (f"{BEAM}.receivers", "none", "beams.1.receivers"),
        (f"{MOUNTING}.roofAngle", 5, "squint or a roof"),
        ("groups.0.processes.0", {"totalFocusingMethod": {}}, "no matrix capture"),
        ("groups.0.datasets.0.dimensions.1.quantity", 790, "do not match its Setup"),
        ("groups.0.datasets.0.path", "/Public/Other", "lacks /Public/Other"),
        ("probes.0.phasedArrayLinear.secondaryAxis.elementQuantity", 2, "straight row"),
        ("probes.0.phasedArrayLinear.primaryAxis.curvature", 0.05, "straight row"),
        ("specimens.0", {"id": 0, "pipeGeometry": {}}, "no plate"),
        ("wedges", [], "where the probe is mounted"),
    ],
)
def test_what_cannot_be_read_is_named(path, value, words):
    with pytest.raises(Refusal, match=words):
        read_files(changed(path, value))


def test_any_number_may_be_nonsense():
    paths = [f"{BEAM}.pulsers.0.elementId", f"{MOUNTING}.wedgeAngle", f"{MOUNTING}.tertiaryOffset"]
    paths += [
        f"groups.0.datasets.0.dimensions.{n}.{x}" for n in "01" for x in ("quantity", "resolution")
    ]
    paths += ["wedges.0.angleBeamWedge.longitudinalVelocity"]
    nonsense = [0, -1, 10**30, 1e308, 5e-324, float("nan"), None]
    files = (changed(path, value, height=0.01) for path in paths for value in nonsense)
    assert outcomes(files) == {200, 413, 422}
