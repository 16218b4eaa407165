"""The search spends its work where it can gain, and a large task does not starve it."""

import math
import tracemalloc

import numpy as np
import pytest

from mfmusic.core import Ball, Channels, GridSettings, Spectra, reconstruct, reconstruction
from mfmusic.core.fit.mistakes.diagnosis import Diagnosis
from mfmusic.core.fit.model.effort import Effort
from mfmusic.core.fit.model.samples import condense
from mfmusic.core.fit.model.solution import Solution
from mfmusic.core.fit.moves import alternation
from mfmusic.core.fit.score import state
from mfmusic.core.fit.search.starts import explain
from mfmusic.core.scaled import scale
from tests.support import probes
from tests.support.scenes import codes_of, point_scene, positions_of, worst_error


def test_a_region_whose_one_look_takes_more_than_the_usual_work():
    positions = np.array([[0.7, -0.2, 0.1], [-0.3, 0.5, -0.6]])
    # Uneven, so that no indicators are computed after the search.
    k = np.linspace(40, 130, 100) + np.random.default_rng(0).uniform(-0.3, 0.3, 100)
    scene = point_scene(positions, setup="backscatter", receivers=64, wavenumbers=k, noise=0.3)
    result = reconstruct(scene.far_field(), Ball(1.0))
    assert worst_error(positions_of(result), positions) < 1e-3
    assert result.trusted


def test_a_long_sweep_needs_no_matrix_of_all_frequencies_and_ranges():
    k, views = np.linspace(1, 900, 5000), np.eye(2)[:1]
    scene = point_scene([[0.5, 0]], setup="backscatter", receivers=views, wavenumbers=k, noise=0.1)
    tracemalloc.start()
    result = reconstruct(scene.far_field(), Ball(1.0), expected_positions=[])
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert worst_error(positions_of(result), scene.positions) < 1e-4
    assert peak < 100e6


def test_a_missing_body_cannot_give_the_others_any_number_of_coefficients(monkeypatch):
    positions = np.random.default_rng(1).uniform(-2.5, 2.5, (6, 2))
    scene = point_scene(positions, receivers=24, setup="pairs", noise=0.02)
    whole = explain(condense(scale(scene.far_field(), Ball(5.0)), Effort()))[0]
    lacking = state.State(Solution(whole.model.without_body(0)), redundancy=1.0)

    def coefficients():
        return Solution(alternation.retuned(lacking)).design.size

    most = coefficients() // 3
    monkeypatch.setattr(alternation, "MOST_COEFFICIENTS", most)
    assert lacking.count <= coefficients() <= most


@pytest.mark.parametrize("wavelengths", [0.15, 0.3])
def test_two_points_closer_than_the_resolution_are_still_split(wavelengths):
    k = np.linspace(1, 2 * np.pi, 32)
    positions = np.array([[1.0, 0.5], [1.0, 0.5 + wavelengths]])
    scene = point_scene(positions, setup="backscatter", wavenumbers=k, noise=0.02)
    result = reconstruct(scene.far_field(), Ball(3.0))
    assert worst_error(positions_of(result), positions) < wavelengths / 10


def test_a_certain_mistake_ends_the_search_before_its_work_is_spent():
    ring = probes.every_pair(probes.circle(9, 9.0))
    points = np.array([[1.5, -2.0], [-2.5, 0.5], [0.5, 3.0]])
    values = probes.noisy(probes.SWEEP**2 * probes.echoes(points, *ring, probes.SWEEP), 0.05)
    channels = Channels(emitter_positions=ring[0], receiver_positions=ring[1])
    data = scale(Spectra.from_arrays(values.conj(), channels, wavenumbers=probes.SWEEP), Ball(5.0))
    diagnosis = Diagnosis(data, math.inf)
    effort = Effort(is_futile=diagnosis.is_certain)
    found = explain(condense(data, effort))[0]
    assert effort.work < effort.allowance / 2
    assert [caveat.code for caveat in diagnosis.likely_mistake(found)] == ["wrong_time_convention"]


def test_peaks_that_would_take_long_come_only_with_a_grid(monkeypatch):
    far_field = point_scene(noise=0.1).far_field()
    assert len(reconstruct(far_field, Ball(5.0)).imaging.peaks["I1"].positions) == 3
    monkeypatch.setattr(reconstruction, "_LONGEST_UNASKED_SECONDS", 1e-4)
    result = reconstruct(far_field, Ball(5.0))
    assert (result.imaging, result.trusted, len(result.scatterers)) == (None, True, 3)
    assert "no_indicators" in codes_of(result)
    asked = reconstruct(far_field, Ball(5.0), grid=GridSettings(5, ["I1"]))
    assert len(asked.imaging.peaks["I1"].positions) == 3


def test_more_bodies_than_a_model_may_have_are_not_passed_over_in_silence():
    lattice = np.stack(np.meshgrid(*[np.linspace(-3.3, 3.3, 9)] * 2), axis=-1).reshape(-1, 2)
    positions = lattice + np.random.default_rng(0).uniform(-0.15, 0.15, lattice.shape)
    strengths = np.where(np.arange(len(positions)) < 60, 1.0, 0.3)
    scene = point_scene(
        positions,
        q1=strengths,
        setup="backscatter",
        receivers=probes.circle(96),
        wavenumbers=np.geomspace(8, 24, 50),
        noise=0.1,
    )
    result = reconstruct(scene.far_field(), Ball(5.0))
    assert not result.trusted
    (message,) = (each.message for each in result.caveats if each.code == "search_cut_short")
    assert "64 bodies" in message
