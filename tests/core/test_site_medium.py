"""The speed, the time zero and the layers are found, and wrong ones are not trusted."""

import json
import re

import numpy as np
import pytest

from mfmusic.core import Ball, Box, Channels, InputError, Layer, Spectra, reconstruct
from mfmusic.core.site.finding import described_site
from tests.support import flaws, probes, sites
from tests.support.scenes import codes_of, positions_of, worst_error
from tests.support.sites import ARRAY, BOX, POINTS, SCAN, START

BOTH = pytest.mark.parametrize("antennas", [SCAN, ARRAY], ids=["scan", "array"])
WATER = (0.4, 8.0, 0.05)  # speed, depth and slope
IMMERSED, TANK = np.add(POINTS, [0, 7]), Box([-9, 11], [9, 22])


def in_contact(antennas, **options):
    spectra = sites.point_echoes(POINTS, antennas) + 5 * sites.direct_wave(antennas)
    return sites.traces(sites.signals(spectra), antennas, **options)


def immersion_spectra(antennas=ARRAY, points=IMMERSED, surface=WATER):
    speed, depth, slope = surface
    bodies = sites.point_echoes(points, antennas, surface, strengths=2.5)
    return bodies + 6 * sites.plane_echo(antennas, depth, slope, speed)


def immersed(**options):
    values = sites.signals(immersion_spectra(), start=25)
    return sites.traces(values, ARRAY, **{"wave_speed": WATER[0], "start_time_s": 25} | options)


def assert_right(result, points, tolerance=0.15):
    assert result.trusted
    assert worst_error(positions_of(result), points) < tolerance
    assert all(body.trusted for body in result.scatterers)


def advised(result, code, field):
    assert not result.trusted
    assert not any(body.trusted for body in result.scatterers)
    (message,) = (caveat.message for caveat in result.caveats if caveat.code == code)
    return json.loads(re.search(rf"{field} (\[.*?\])", message)[1])


@BOTH
def test_a_speed_is_found_within_its_range(antennas):
    result = reconstruct(in_contact(antennas, wave_speed_range=[0.8, 1.7]), BOX)
    assert_right(result, POINTS)
    assert abs(result.medium.wave_speed - 1) < 3 * result.medium.wave_speed_std < 0.05


@BOTH
def test_speed_time_zero_and_region_are_found_together(antennas):
    traces = in_contact(antennas, wave_speed_range=[0.6, 1.2], start_time_range_s=[-7, 3])
    result = reconstruct(traces)
    assert_right(result, POINTS)
    assert result.medium.start_time_s == pytest.approx(START, abs=0.2)
    assert np.all((result.region.lower < POINTS) & (result.region.upper > POINTS))


def test_a_direct_wave_that_the_record_cuts_does_not_set_time_zero():
    spectra = sites.point_echoes(POINTS, ARRAY) + 5 * sites.direct_wave(ARRAY)
    values = sites.signals(spectra, start=0)
    result = reconstruct(sites.traces(values, ARRAY, start_time_range_s=[-2, 2]), BOX)
    assert_right(result, POINTS)
    assert abs(result.medium.start_time_s) < 2 * result.medium.start_time_s_std < 0.5


def test_a_speed_is_no_surer_than_the_bodies_own_delay_allows():
    early = sites.point_echoes(POINTS, SCAN) * sites.at([-0.1])
    result = reconstruct(sites.traces(sites.signals(early), SCAN, wave_speed_range=[0.8, 1.7]), BOX)
    assert abs(result.medium.wave_speed - 1) < 2 * result.medium.wave_speed_std < 0.02


def test_the_region_below_antennas_that_stand_apart_begins_with_their_first_echo():
    middles, point = probes.line(60, 0.4), np.array([[1.0, 2.4]])
    antennas = np.add(middles, [-2, 0]), np.add(middles, [2, 0])
    values = sites.signals(sites.point_echoes(point, antennas) + 9 * sites.direct_wave(antennas))
    assert_right(reconstruct(sites.traces(values, antennas)), point)


def test_an_open_speed_widens_the_uncertainty():
    short = tuple(end[24:36] for end in SCAN)
    values = sites.signals(sites.point_echoes([[0, 12]], short), noise=0.2)
    known, sought = (
        reconstruct(sites.traces(values, short, **speed), BOX).scatterers[0]
        for speed in ({}, {"wave_speed_range": [0.8, 1.7]})
    )
    assert sought.position_std[1] > 2 * known.position_std[1]
    assert abs(sought.position[1] - 12) < 3 * sought.position_std[1]


def test_far_fields_cannot_narrow_a_speed():
    views, point = probes.circle(24), np.array([[1.5, -2.0]])
    values = probes.noisy(probes.SWEEP**2 * flaws.delays(probes.SWEEP, -2 * views @ point[0]), 0.05)
    channels = Channels(receiver_directions=views, backscatter=True)
    sweep = Spectra.from_arrays(
        values, channels, wavenumbers=probes.SWEEP, wave_speed=1.0, wave_speed_range=[0.8, 1.25]
    )
    result = reconstruct(sweep, Ball(5.0))
    assert "range_not_narrowed" in codes_of(result)
    assert np.all(result.scatterers[0].position_std > 0.08 * abs(point[0]))


@pytest.mark.parametrize("speed", [{"wave_speed": 1.0}, {"wave_speed_range": [0.7, 1.3]}])
def test_a_sloping_surface_is_found_from_its_echo(speed):
    result = reconstruct(immersed(layers=[Layer(**speed)]), TANK)
    assert_right(result, IMMERSED)
    (layer,) = result.medium.layers
    assert [layer.wave_speed, layer.depth, *layer.slope] == pytest.approx([1, 8, 0.05], abs=0.02)
    assert [plane.depth for plane in result.reflectors] == pytest.approx([8], abs=0.02)


@pytest.mark.parametrize(("slope", "reported"), [(0.052, 0.05), (0.1, 0.1)])
def test_a_surface_is_parallel_to_the_last_unless_that_would_show(slope, reported):
    spectra = sites.plane_echo(ARRAY, 6.0, 0.05) + sites.plane_echo(ARRAY, 14.0, slope)
    traces = sites.traces(sites.signals(spectra), ARRAY, layers=[Layer(1.0), Layer(2.0)])
    site = described_site(traces, BOX)
    assert site.unknowns.media(site.x).slopes[1] == pytest.approx([reported], abs=5e-4)


def test_a_sweep_through_a_layer():
    band = (sites.HERTZ > 0.5) & (sites.HERTZ < 1.5)
    sweep = Spectra.from_arrays(
        probes.noisy(immersion_spectra()[:, band].conj(), 0.01),
        sites.channels(ARRAY),
        wavenumbers=2 * np.pi * sites.HERTZ[band] / WATER[0],
        wavenumber_power=0,
        wave_speed=WATER[0],
        layers=[Layer(1.0)],
    )
    assert_right(reconstruct(sweep, TANK), IMMERSED)


def test_a_plane_scan_through_a_tilted_surface():
    places = np.array([[x, y, 0] for x in np.arange(-4, 4.1, 0.8) for y in np.arange(-4, 4.1, 0.8)])
    point, surface = np.array([[1.0, -0.5, 11.0]]), (0.5, 5.0, [0.04, -0.02])
    values = sites.signals(immersion_spectra((places, places), point, surface))
    traces = sites.traces(values, (places, places), wave_speed=0.5, layers=[Layer(1.0)])
    result = reconstruct(traces, Box([-3, -3, 8], [3, 3, 14]))
    assert_right(result, point)
    assert result.medium.layers[0].slope == pytest.approx(surface[2], abs=0.005)


@BOTH
@pytest.mark.parametrize("speed", [0.8, 1.25])
def test_the_advice_about_a_wrong_speed_leads_to_the_bodies(antennas, speed):
    wrong = reconstruct(in_contact(antennas, wave_speed=speed), BOX)
    speeds = advised(wrong, "wrong_wave_speed", "wave_speed_range")
    assert_right(reconstruct(in_contact(antennas, wave_speed_range=speeds), BOX), POINTS)


@BOTH
def test_the_advice_about_a_wrong_time_zero_leads_to_the_bodies(antennas):
    wrong = reconstruct(in_contact(antennas, start_time_s=0), BOX)
    starts = advised(wrong, "wrong_time_zero", "start_time_range_s")
    assert_right(reconstruct(in_contact(antennas, start_time_range_s=starts), BOX), POINTS)


def test_the_advice_about_a_missing_layer_leads_to_the_bodies():
    wrong = reconstruct(immersed(), Box([-9, 9], [9, 16]))
    layer = Layer(wave_speed_range=advised(wrong, "missing_layer", "wave_speed_range"))
    assert_right(reconstruct(immersed(layers=[layer]), TANK), IMMERSED)


def test_antennas_that_stand_apart_are_not_taken_for_one():
    middles, points = probes.line(60, 0.4), np.array([[-4.0, 2.5], [3.0, 5.0]])
    antennas = np.add(middles, [-1.5, 0]), np.add(middles, [1.5, 0])
    values = sites.signals(sites.point_echoes(points, antennas) + 9 * sites.direct_wave(antennas))
    result = reconstruct(sites.traces(values, (middles, middles)), Box([-9, 1], [9, 9]))
    (caveat,) = (caveat for caveat in result.caveats if caveat.code == "antennas_apart")
    assert float(re.search(r"about ([\d.]+)", caveat.message)[1]) == pytest.approx(3, abs=0.1)
    assert not result.trusted


def test_a_plane_wave_whose_time_counts_from_its_first_element():
    elements, angles = probes.line(24, 0.6), np.radians([-15, 0, 15])
    ways = np.repeat(np.c_[np.sin(angles), np.cos(angles)], len(elements), axis=0)
    receivers = np.tile(elements, (len(angles), 1))
    early = -(elements @ ways.T).min(axis=0)
    times = POINTS @ ways.T + early + np.linalg.norm(POINTS[:, None] - receivers, axis=2)
    values = sites.signals(sum(map(sites.at, times)))

    def located(extra_path):
        channels = Channels(
            incident_directions=ways, receiver_positions=receivers, extra_path=extra_path
        )
        options = {"sample_rate_hz": sites.RATE, "wave_speed": 1.0, "start_time_s": START}
        return reconstruct(sites.Traces.from_arrays(values, channels, **options), BOX)

    paths = advised(located(0.0), "wrong_time_zero", "in turn:")
    assert_right(located(np.repeat(paths, len(elements))), POINTS)


def test_a_part_of_the_region_beyond_the_record_gets_a_note():
    result = reconstruct(in_contact(ARRAY), Box([-9, 4], [9, 60]))
    assert_right(result, POINTS)
    assert "out_of_reach" in codes_of(result)


@pytest.mark.parametrize(
    ("options", "field"),
    [
        ({"wave_speed_range": [2, 1]}, "wave_speed_range"),
        ({"wave_speed_range": [1, 2], "wave_speed": 1.0}, "wave_speed"),
        ({"start_time_range_s": [1, -1]}, "start_time_range_s"),
        ({"layers": [Layer(2.0, 6.0), Layer(1.0, 5.0)]}, "layers.1.depth"),
        ({"layers": [Layer(2.0, 6.0), Layer(1.0, 7.0, [0.5])]}, "layers.1.slope"),
    ],
)
def test_a_bad_medium_is_refused_by_its_field(options, field):
    with pytest.raises(InputError) as refusal:
        reconstruct(in_contact(ARRAY, **options), BOX)
    assert field in refusal.value.field
