"""From requests with positions, traces and packed arrays to the core's input, and back."""

import base64
import json

import numpy as np
import pytest

from mfmusic.core import results
from mfmusic.errors import Refusal
from mfmusic.limits import Limits
from mfmusic.tasks.admission import admit, admitted_site
from mfmusic.tasks.instrument import wire_instrument
from mfmusic.tasks.parsing import parse
from mfmusic_client import Measurement, PackedArray, ReconstructionRequest
from tests.support import near_scenes as near
from tests.support.near_scenes import request_of


def recording_of(request, **limits):
    limits = Limits(**limits)
    parsed = parse(ReconstructionRequest, json.dumps(request).encode(), limits)
    admit(parsed, limits)
    return admitted_site(parsed, limits).given


def refusal_of(request, **limits):
    with pytest.raises(Refusal) as caught:
        recording_of(request, **limits)
    return caught.value.problem


def packed(values, dtype, **changes):
    data = base64.b64encode(np.asarray(values, dtype).tobytes()).decode()
    return {"dtype": dtype, "shape": np.shape(values), "data": data} | changes


def changed(measurement, **fields):
    request = request_of(measurement)
    request["measurement"] |= fields
    return request


def with_values(values):
    request = request_of(near.traces())
    request["measurement"]["traces"]["values"] = values
    return request


SAMPLES, PULSES = near.spectra(near.paths()), near.pulses(near.paths())
WITH_NAN = np.where(np.arange(81) == 7, np.nan, SAMPLES)


def test_a_band_selects_columns_of_packed_samples_less_their_background():
    request = changed(
        near.sweep(),
        far_field=None,
        samples=packed(3 * SAMPLES, "<c16"),
        background=packed(SAMPLES, "<c8"),
        band_hz=[1.5e6, 2e6],
    )
    recording = recording_of(request)
    np.testing.assert_allclose(recording.values, 2 * SAMPLES[:, 20:41].conj(), atol=1e-6)
    np.testing.assert_allclose(recording.wavenumbers, 2 * np.pi * near.HERTZ[20:41] / near.SPEED)


def test_a_background_of_integers_does_not_overflow():
    values = np.full_like(PULSES, 30_000)
    values[:, ::2] = -30_000
    recording = recording_of(request_of(near.traces(values, background=-values)))
    np.testing.assert_array_equal(recording.values, 2.0 * values)


def test_traces_as_lists_and_as_wrapped_base64_are_the_same():
    wrapped = packed(PULSES, "<i2", data=base64.encodebytes(PULSES.tobytes()).decode())
    for values in (PULSES.tolist(), wrapped):
        np.testing.assert_array_equal(recording_of(with_values(values)).values, PULSES)


@pytest.mark.parametrize(
    ("fields", "field", "words"),
    [
        ({"far_field": packed(SAMPLES.real, "<f8")}, "far_field.dtype", "a sweep is complex"),
        ({"far_field": packed(SAMPLES, ">c8")}, "far_field.dtype", "<c8"),
        ({"far_field": packed(SAMPLES.T, "<c8")}, "far_field.shape", "transpose it"),
        ({"far_field": packed(SAMPLES, "<c8", data="AAAA")}, "far_field.data", "9,720 bytes"),
        ({"far_field": packed(SAMPLES, "<c8", data="*" * 12960)}, "far_field.data", "not base64"),
        ({"far_field": packed(WITH_NAN, "<c8")}, "far_field.data", "[0][7] is NaN"),
        ({"background": packed(WITH_NAN, "<c8")}, "background.data", "[0][7] is NaN"),
        ({"background": SAMPLES.real.tolist()}, "background", "a sweep is complex"),
        ({"samples": packed(SAMPLES, "<c8")}, "samples", "exactly one"),
        ({"far_field": None}, "far_field", "required"),
        ({"receiver_positions": None}, "receiver_directions", "required"),
        ({"receiver_directions": [[1, 0]] * 15}, "receiver_positions", "not both"),
        ({"backscatter": True}, "emitter_positions", "exactly one"),
        ({"emitter_positions": [[0, 0]] * 2}, "emitter_positions", "2 emitter positions for 15"),
        ({"emitter_positions": [[0, 0, 0]]}, "emitter_positions.0", "3 coordinates"),
        ({"emitter_positions": [[1e200, 0]]}, "emitter_positions", "finite"),
        ({"extra_path": [0, 1]}, "extra_path", "2 extra paths for 15"),
        ({"extra_path": "1"}, "extra_path", "number"),
        ({"band_hz": [1, 3]}, "band_hz", "from 1e+06 to 3e+06 Hz"),
        ({"band_hz": [2e6, 1e6]}, "band_hz", "higher"),
    ],
)
def test_a_faulty_sweep_names_its_field(fields, field, words):
    problem = refusal_of(changed(near.sweep(), **fields))
    [error] = problem.errors
    assert (problem.status, error.field) == (422, f"measurement.{field}")
    assert words in error.message


@pytest.mark.parametrize(
    ("body", "field", "words"),
    [
        (with_values(packed(PULSES, "<c8")), "traces.values.dtype", "traces are real"),
        (with_values(packed(PULSES.T, "<i2")), "traces.values.shape", "transpose it"),
        (with_values(packed(PULSES[:, :5], "<i2")), "traces.values", "at least 16"),
        (with_values([[0, 1]] * 14 + [[0]]), "traces.values.14", "2 instants"),
        (changed(near.traces(), background=[[0]] * 15), "background", "of 600 samples"),
        (changed(near.traces(), wave_speed=None), "wave_speed", "traces need"),
        (changed(near.traces(), wavenumbers=[1, 2]), "wavenumbers", "leave it out"),
        (changed(near.traces(), band_hz=[1, 2]), "band_hz", "fewer than two"),
    ],
)
def test_faulty_traces_name_their_field(body, field, words):
    [error] = refusal_of(body).errors
    assert error.field == f"measurement.{field}"
    assert words in error.message


@pytest.mark.parametrize(
    ("region", "field"),
    [
        ({}, "region.radius"),
        ({"lower": [0, 0]}, "region.upper"),
        (near.BOX | {"radius": 1}, "region.radius"),
        ({"lower": [0, 1], "upper": [1, 0]}, "region.lower"),
        ({"lower": [0, 0], "upper": [1, 1, 1]}, "region.upper"),
        ({"lower": [0, 1], "upper": [0.01, 1.01]}, "region"),  # beyond the traces' end
    ],
)
def test_a_faulty_region_names_its_field(region, field):
    problem = refusal_of(request_of(near.traces(), region=region))
    assert (problem.status, [error.field for error in problem.errors]) == (422, [field])


@pytest.mark.parametrize(
    ("body", "setting"),
    [
        (with_values(packed([[0]], "<i2", shape=[15, 10**7])), "TRACE_SAMPLES"),
        (with_values(packed([[0]], "<i2", shape=[10**20, 1])), "CHANNELS"),
        (changed(near.sweep(), far_field=packed([[0]], "<c8", shape=[2001, 1000])), "SAMPLES"),
        (changed(near.sweep(), background=packed([[0]], "<c8", shape=[1, 10**5])), "FREQUENCIES"),
    ],
)
def test_a_declared_shape_is_refused_whatever_the_data_hold(body, setting):
    problem = refusal_of(body)
    assert problem.status == 413
    assert problem.detail.endswith(f"MFMUSIC_MAX_{setting}")


def test_a_full_matrix_capture_of_64_elements_fits_the_default_limits():
    elements = np.column_stack([np.linspace(-0.02, 0.02, 64), np.zeros(64)])
    emitters, receivers = np.repeat(elements, 64, axis=0), np.tile(elements, (64, 1))
    values = np.zeros((4096, 4000), np.float32)
    values[:, :900] = near.pulses(near.paths(emitters, receivers), 900)
    request = request_of(
        near.traces(values, emitter_positions=emitters, receiver_positions=receivers)
    )
    assert len(json.dumps(request)) < Limits().max_body_bytes
    assert recording_of(request).values.shape == (4096, 4000)


def test_spectra_that_cost_too_much_are_refused_with_a_remedy_that_works():
    assert "band_hz" in refusal_of(request_of(near.traces()), max_frequencies=20).detail
    narrow = request_of(near.traces(band_hz=[1.8e6, 2.2e6]))
    assert recording_of(narrow, max_frequencies=20).band_hz == (1.8e6, 2.2e6)


def test_a_box_in_millimetres_is_refused_and_an_airborne_pass_is_not():
    millimetres = {name: [1000 * x for x in corner] for name, corner in near.BOX.items()}
    assert refusal_of(request_of(near.sweep(), region=millimetres)).code == "region_too_large"
    azimuths = np.radians(np.linspace(0, 4, 470))
    radar = Measurement.from_arrays(
        np.ones((470, 40)),
        frequencies_hz=np.linspace(9.3e9, 9.9e9, 40),
        wave_speed=299_792_458,
        time_convention="exp(+iwt)",
        receiver_positions=7100 * np.column_stack([np.cos(azimuths), np.sin(azimuths), [1] * 470]),
        backscatter=True,
    )
    plane = {"lower": [-50, -50, 0], "upper": [50, 50, 0]}
    assert (
        len(recording_of(request_of(radar, region=plane, grid={"points_per_axis": 501})).channels)
        == 470
    )


def test_the_instrument_is_reported_in_the_terms_of_the_request():
    found = results.Instrument(
        delay_path=0.00296,
        channel_phases=np.array([0.1, -0.2]),
        response=results.Response(np.array([2 * np.pi / 0.00148]), np.ones(1), np.array([0.5])),
        echoes=(results.Echo("outside", 0.25, position=np.array([1.0, 2.0])),),
        wild_samples=((np.int64(3), np.int64(2)),),
    )
    instrument = wire_instrument(found, near.sweep(band_hz=[1.5e6, 2e6]), 1480.0)
    assert instrument.delay_s == pytest.approx(2e-6)
    assert instrument.response.frequencies_hz == pytest.approx([1e6])
    assert (instrument.channel_phases, instrument.response.phase) == ([-0.1, 0.2], [-0.5])
    assert instrument.wild_samples == [(3, 22)]
    assert instrument.echoes[0].position == [1, 2]
    assert not instrument.model_extra


@pytest.mark.parametrize(
    ("given", "sent"),
    [("i1", "<i2"), (">i2", "<i2"), ("u2", "<i4"), ("i8", "<f8"), ("f2", "<f4"), ("c8", "<c8")],
)
def test_packing_keeps_every_value(given, sent):
    values = np.arange(6).reshape(3, 2).astype(given).T
    array = PackedArray.from_array(values)
    assert array.dtype == sent
    np.testing.assert_array_equal(array.to_array(), values)
