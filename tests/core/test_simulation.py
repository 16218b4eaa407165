from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import special
from scipy.spatial.transform import Rotation

from mfmusic.core import Body, InputError, simulate
from mfmusic.core.simulation.basis import sphere_rule
from tests.support.exact_series import exact_far_field

SWEEP = np.array([0.3, 4.0, 10.0])
TURNS = {
    2: np.array([[0.8, 0.6], [-0.6, 0.8]]),
    3: Rotation.from_rotvec([0.3, -0.8, 0.5]).as_matrix(),
}
both_dimensions = pytest.mark.parametrize("d", [2, 3])


def channels(d):
    """Incident and receiver directions [7][d]."""
    vectors = np.random.default_rng(d).normal(size=(2, 7, d))
    return vectors / np.linalg.norm(vectors, axis=2, keepdims=True)


def measure(bodies, d=2, **options):
    incident, receivers = channels(d)
    options = {"wavenumbers": SWEEP, "incident": incident, "receivers": receivers} | options
    return simulate(bodies, **options).far_field.values


def error(values, truth):
    """The worst frequency's relative error."""
    return np.max(np.linalg.norm(values - truth, axis=0) / np.linalg.norm(truth, axis=0))


def oval_pair(d):
    return [
        Body([0.3, 0.1, 0.0][:d], [0.25, 0.1, 0.15][:d], 1.5, orientation=TURNS[d]),
        Body([-0.3, 0.0, 0.1][:d], [0.1, 0.2, 0.15][:d], -0.5),
    ]


@both_dimensions
@pytest.mark.parametrize(("radius", "q1", "q2"), [(0.1, 2, 1), (0.35, 2, 0), (0.35, -0.5, 0.5)])
def test_a_disc_and_a_sphere_match_the_exact_series(d, radius, q1, q2):
    incident, receivers = channels(d)
    center = np.array([1.0, -2.0, 0.5][:d])
    series = exact_far_field(d, radius, q1, q2, SWEEP, np.sum(incident * receivers, axis=1))
    shift = np.exp(1j * np.outer((incident - receivers) @ center, SWEEP))
    assert error(measure([Body(center, radius, q1, q2)], d), series * shift) < 1e-5


@both_dimensions
def test_a_faint_turned_ellipsoid_matches_borns_formula(d):
    semi_axes = np.array([0.3, 0.05, 0.15][:d])
    incident, receivers = channels(d)
    x = np.outer(np.linalg.norm((incident - receivers) @ TURNS[d].T * semi_axes, axis=1), SWEEP)
    born = 1e-7 * SWEEP**2 * semi_axes.prod() * (2 * np.pi / x) ** (d / 2) * special.jv(d / 2, x)
    assert error(measure([Body([0] * d, semi_axes, 1e-7, 0, TURNS[d])], d), born) < 1e-5


def test_two_close_ellipses_match_a_solver_on_pixels():
    bodies, k, step = oval_pair(2), 8.0, 0.0125
    axis = np.arange(-0.6, 0.6, step / 4)
    fine = np.stack(np.meshgrid(axis, axis, indexing="ij"), axis=-1)
    contrast = 0
    for body, turn in zip(bodies, (TURNS[2], np.eye(2)), strict=True):
        inside = np.linalg.norm((fine - body.position) @ turn.T / body.semi_axes, axis=-1) < 1
        contrast += body.q1 * inside.reshape(96, 4, 96, 4).mean(axis=(1, 3))
    points = fine.reshape(96, 4, 96, 4, 2).mean(axis=(1, 3))[contrast != 0]
    strengths = (k * step) ** 2 * contrast[contrast != 0]
    # A pixel acts on itself as the disc of its area does on its centre.
    phases = k * np.linalg.norm(points[:, None] - points, axis=-1)
    np.fill_diagonal(phases, k * step / np.sqrt(np.pi * np.e))
    green = (1j * special.j0(phases) - special.y0(phases)) / 4
    incident, receivers = channels(2)
    system = np.eye(len(points)) - green * strengths
    fields = np.linalg.solve(system, np.exp(1j * k * points @ incident.T))
    truth = (strengths @ (np.exp(-1j * k * points @ receivers.T) * fields))[:, None]
    assert error(measure(bodies, wavenumbers=[k]), truth) < 0.005
    assert error(sum(measure([body], wavenumbers=[k]) for body in bodies), truth) > 0.05


@both_dimensions
def test_lossless_bodies_scatter_the_energy_that_they_remove(d):
    """The optical theorem, which fails without multiple scattering."""
    receivers, weights = sphere_rule(d, 7, whole=True)
    k = 8.0
    u = measure(oval_pair(d), wavenumbers=[k], receivers=receivers, incident=receivers[0])[:, 0]
    scattered = weights @ np.abs(u) ** 2 * (1 / (8 * np.pi) if d == 2 else k / (4 * np.pi) ** 2)
    assert u[0].imag == pytest.approx(scattered, rel=1e-4)


@both_dimensions
def test_the_point_model_is_the_limit_of_small_bodies(d):
    bodies = [Body([1, 2, 0][:d], 1e-4, 2, 1), Body([0, -1, 1][:d], [1e-4, 2e-4, 3e-4][:d], -0.5)]
    assert error(measure(bodies, d, model="point"), measure(bodies, d)) < 1e-4


@both_dimensions
@pytest.mark.parametrize("unit", [1e-12, 1e12])
def test_the_unit_of_length_only_scales_the_far_field(d, unit):
    bodies = [replace(body, q2=0.5) for body in oval_pair(d)]
    scaled = [
        Body(*np.multiply([b.position, b.semi_axes], unit), b.q1, b.q2 / unit, b.orientation)
        for b in bodies
    ]
    values = measure(scaled, d, wavenumbers=SWEEP / unit) / unit ** (d - 2)
    assert error(values, measure(bodies, d)) < 1e-9


def test_noise_is_the_share_asked_for_and_follows_the_seed():
    clean = measure(oval_pair(2))
    first, again, other = (measure(oval_pair(2), noise=0.2, seed=seed) for seed in (1, 1, 2))
    assert np.linalg.norm(first - clean) / np.linalg.norm(clean) == pytest.approx(0.2)
    assert np.array_equal(first, again)
    assert not np.allclose(first, other)


def test_noise_alone_is_circular_with_the_deviation_asked_for():
    values = measure([], wavenumbers=np.arange(1, 2001), noise_std=3.0)
    four_sigma = 4 * 9 * np.sqrt(2 / values.size)
    assert abs(np.mean(np.abs(values) ** 2) - 9) < four_sigma
    assert abs(np.mean(values**2)) < four_sigma


@both_dimensions
@pytest.mark.parametrize("radius", [1e-3, 0.1, 50])
def test_bodies_may_touch_but_not_overlap(d, radius):
    def beside(gap):
        slim = Body([0] * d, [0.1, 1, 1][:d], 1, orientation=TURNS[d])
        return [slim, Body(TURNS[d][0] * (0.1 + radius + gap), radius, 1)]

    assert np.all(measure(beside(0), d, model="point"))
    for gap in (-1e-4, -0.1 - radius):
        with pytest.raises(InputError, match=r"bodies 0 and 1 .* overlap"):
            measure(beside(gap), d, model="point")


@pytest.mark.parametrize(
    ("bodies", "options", "complaint"),
    [
        ([Body([0, 0], 10, 1)], {}, "too many wavelengths"),
        ([Body([0, 0], [0.3, 0.001], 1)], {}, "rounder"),
        ([Body([0, 0], 1e-6, 1e7)], {}, "lower q1"),
        ([Body([5 * m, 0], 2, 1) for m in range(9)], {"wavenumbers": [7]}, "time or memory"),
        ([Body([0, 0], 1, 1)], {"wavenumbers": np.linspace(9, 10, 10**5)}, "time or memory"),
        ([Body([m, 0], 0.1, 1) for m in range(101)], {}, "at most 100"),
        ([Body([1e20, 0], 0.1, 1)], {}, "rounding"),
        ([Body([0, np.nan], 0.1, 1)], {}, "each coordinate"),
        ([Body([0, 0], [1, 2], 1, orientation=[[1, 0], [1, 1]])], {}, "right angles"),
        ([], {"wavenumbers": np.ones(10**6)}, "samples a request"),
        ([], {"noise": 0.1, "noise_std": 0.1}, "either"),
        ([], {"model": "born"}, "point"),
    ],
)
def test_what_cannot_be_solved_is_refused(bodies, options, complaint):
    with pytest.raises(InputError, match=complaint):
        measure(bodies, **options)


EXTREME = st.sampled_from([1.0, 0.1, 1e-30, 1e-15, 1e-11, 1e-6, 1e5, 1e30, 5e-324, 1.7e308])


@settings(max_examples=200, derandomize=True, deadline=None, database=None)
@given(st.sampled_from([2, 3]), st.sampled_from(["point", "finite"]), st.tuples(*[EXTREME] * 6))
def test_extreme_numbers_give_finite_samples_or_a_refusal(d, model, numbers):
    k, radius, other_radius, q1, q2, noise = numbers
    bodies = [Body([0] * d, radius, q1), Body([radius + other_radius] * d, other_radius, -1, q2)]
    try:
        values = measure(bodies, d, wavenumbers=[k], model=model, noise=noise)
    except InputError:
        return
    assert np.isfinite(values).all()
