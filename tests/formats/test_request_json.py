import json

import pytest

from mfmusic.errors import Refusal
from mfmusic.limits import Limits
from mfmusic_client import Region, Simulation
from tests.support.dialects import SCENE, assert_is_scene, read_bytes

MEASUREMENT = SCENE.measurement().model_dump()
REGION = {"radius": 2, "center": [0, 1, 0]}
REQUEST = json.dumps({"measurement": MEASUREMENT, "region": REGION}, indent=1)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be"])
def test_a_request_keeps_its_region(encoding):
    upload = read_bytes(f"\r\n{REQUEST}".encode(encoding))
    assert (upload.format, upload.region, upload.warnings) == ("json", Region(**REGION), [])
    assert_is_scene(upload.measurement)


def test_a_bare_measurement_and_a_simulation_are_read():
    reply = Simulation(measurement=MEASUREMENT, signal_rms=1, noise_std=0, version="1")
    for data in (json.dumps(MEASUREMENT), reply.model_dump_json()):
        upload = read_bytes(data)
        assert (upload.region, upload.warnings) == (None, [])
        assert_is_scene(upload.measurement)


def test_fields_that_are_left_behind_are_named():
    upload = read_bytes(json.dumps({"measurement": MEASUREMENT, "method": "music"}))
    assert "method" in upload.warnings[0].message


def test_options_fill_gaps_and_overrule():
    assert read_bytes(REQUEST, time_convention="exp(+iwt)").measurement.time_convention
    upload = read_bytes(REQUEST, wavenumber_power=1)
    assert upload.measurement.wavenumber_power == 1
    assert "--wavenumber-power" in upload.warnings[0].message


@pytest.mark.parametrize(
    ("data", "words"),
    [
        ('{\n"measurement": {,', "line 2, column 17"),
        ("[" * 100_000, "nested"),
        ("[1, 2]", "an object"),
        ('{"setup": {}, "bodies": []}', "simulation"),
        ('{"far_field": 1, "far_field": 2}', "twice"),
        (REQUEST.replace('"radius": 2', '"radius": NaN'), "region.radius"),
        (REQUEST.replace("wavenumber_power", "power"), "power: unknown field"),
    ],
    ids=range(7),
)
def test_a_fault_is_named(data, words):
    with pytest.raises(Refusal, match=words):
        read_bytes(data)


def test_too_many_samples_are_refused():
    with pytest.raises(Refusal, match="MFMUSIC_MAX_SAMPLES"):
        read_bytes(REQUEST, Limits(max_samples=95))
