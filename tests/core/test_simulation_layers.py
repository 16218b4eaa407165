"""Simulations through flat layers, against sums of plane waves, which know nothing of rays."""

import numpy as np
import pytest
from scipy import optimize, signal, special

from mfmusic.core import Body, Channels, InputError, Layer, Pulse, SizeLimits, simulate
from tests.core.test_simulation import SWEEP, both_dimensions, error, oval_pair
from tests.core.test_simulation_near import both_models, source_scale

K = np.array([40.0, 60.0])
STACK = [Layer(1.8, 3.0), Layer(0.7, 5.0)]  # below a speed of 1
INDICES, DEPTHS = 1 / np.array([1, 1.8, 0.7]), np.array([3.0, 5.0])


def sweep(bodies, layers, model="point", wavenumbers=K, **ends):
    options = {"wave_speed": 1.0, "layers": layers} if layers else {}
    return simulate(
        bodies, wavenumbers=wavenumbers, channels=Channels(**ends), model=model, **options
    ).recording.values


def echoes(bodies, layers, *arguments, **ends):
    return sweep(bodies, layers, *arguments, **ends) - sweep([], layers, *arguments, **ends)


def point(d, x, depth):
    return np.array([x, depth] if d == 2 else [0.6 * x, -0.8 * x, depth])


def plane_wave_sum(d, k, offset, response):
    """Sommerfeld's integral for an antenna at depth 0. `response` takes the media's k_z [3][n]."""
    # The contour passes below the branch points, and ends where all waves have died away.
    t = np.linspace(0, 2, 40_001)
    along = k * (t - 0.01j * np.sin(np.pi * t / 2))
    across = np.sqrt((k * INDICES[:, None]) ** 2 - along**2)
    if d == 2:
        kernel = 1j / (2 * np.pi) * np.cos(along * offset)
    else:
        kernel = 1j / (4 * np.pi) * along * special.jv(0, along * offset)
    return source_scale(d, k) * np.trapezoid(kernel * response(across) / across[0], along)


def passed(across, depth):
    """A plane wave at this depth in the stack, with no multiples."""
    tops = np.append(0, DEPTHS[depth > DEPTHS])
    above, below = across[: len(tops) - 1], across[1 : len(tops)]
    phases = np.diff([*tops, depth]) @ across[: len(tops)]
    return np.prod(2 * above / (above + below), axis=0) * np.exp(1j * phases)


@both_dimensions
@pytest.mark.parametrize(("depth", "medium"), [(2.0, 0), (4.8, 1), (7.0, 2)])
def test_a_body_is_lit_by_the_sum_of_plane_waves(d, depth, medium):
    body = Body(point(d, 1.2, depth), 0.01, q1=0.5, q2=3.0)
    ends = {"emitter_positions": point(d, 0.5, 0), "receiver_positions": point(d, 2.6, 0)}
    out, back = (
        np.array([plane_wave_sum(d, k, x, lambda across: passed(across, depth)) for k in 4 * K])
        for x in (0.7, 1.4)
    )
    volume, k = np.pi * 0.01**d * (1 if d == 2 else 4 / 3), 4 * K * INDICES[medium]
    exact = volume * k * (0.5 * k + 3j) * out * back
    assert error(echoes([body], STACK, "point", 4 * K, **ends)[0], exact) < 0.01


@both_dimensions
@pytest.mark.parametrize("offset", [0.0, 1.5])
def test_the_interfaces_echo_as_the_sum_of_plane_waves(d, offset):
    def returned(across):
        first, second = (across[:-1] - across[1:]) / (across[:-1] + across[1:])
        deeper = (1 - first**2) * second * np.exp(4j * across[1])
        return np.exp(6j * across[0]) * (first + deeper)

    exact = source_scale(d, K) * np.array([plane_wave_sum(d, k, offset, returned) for k in K])
    ends = {"emitter_positions": point(d, 0, 0), "receiver_positions": point(d, offset, 0)}
    assert error(sweep([], STACK, **ends)[0], exact) < 0.03


def test_beyond_the_critical_angle_all_returns_with_its_phase_turned():
    def returned(across):
        return np.exp(6j * across[0]) * (across[0] - across[1]) / (across[0] + across[1])

    exact = 4 * np.pi * np.array([plane_wave_sum(3, k, 8, returned) for k in K])
    ends = {"emitter_positions": [0, 0, 0], "receiver_positions": [8, 0, 0]}
    assert error(sweep([], STACK[:1], **ends)[0], exact) < 0.03


@both_dimensions
@both_models
@pytest.mark.parametrize("kind", ["positions", "directions"])
def test_layers_of_the_same_speed_change_nothing(d, model, kind):
    ends = np.array([point(d, x, -30) for x in (-9, 2, 14)])
    ends = {f"receiver_{kind}": ends, "backscatter": True}
    layers = [Layer(1.0, -20, [0.1] * (d - 1)), Layer(1.0, -10)]
    uniform = sweep(oval_pair(d), [], model, SWEEP, **ends)
    assert error(sweep(oval_pair(d), layers, model, SWEEP, **ends), uniform) < 1e-4


@both_dimensions
def test_finite_bodies_scatter_as_in_a_uniform_medium_of_their_layers_speed(d):
    """Plane waves stay plane, so Snell's law and Fresnel's factor are all that a layer adds."""
    sines, index = np.array([0.1, -0.3, 0.4]), 0.5
    outer, inner = (np.sqrt(n**2 - sines**2) for n in (1, index))
    outside, inside = (
        [point(d, *pair) for pair in zip(sines, -across, strict=True)] for across in (outer, inner)
    )
    ends = {"backscatter": True}
    found = sweep(
        oval_pair(d), [Layer(2, -9)], "finite", SWEEP, receiver_directions=outside, **ends
    )
    uniform = sweep(oval_pair(d), [], "finite", index * SWEEP, receiver_directions=inside, **ends)
    passing = 2 * outer / (outer + inner) * np.exp(-9j * np.outer(SWEEP, outer - inner))
    assert error(found, uniform * passing.T**2) < 1e-4


@both_dimensions
def test_through_a_wedge_the_wave_spreads_as_its_travel_time_says(d):
    """Van Vleck's determinant gives a ray's amplitude from the path's mixed derivatives."""
    slopes = np.array([[0.3, -0.1], [-0.2, 0.25]])[:, : d - 1]
    layers = [Layer(x.wave_speed, x.depth, slope) for x, slope in zip(STACK, slopes, strict=True)]
    normals = np.column_stack([-slopes, [1, 1]])
    normals /= np.linalg.norm(normals, axis=1, keepdims=True)
    antenna, body = point(d, -1, 0), point(d, 1, 8)

    def ray(end):
        def steps(flat):
            along = flat.reshape(2, d - 1)
            corners = np.column_stack([along, DEPTHS + (slopes * along).sum(axis=1)])
            return np.diff([antenna, *corners, end], axis=0)

        def path(flat):
            return INDICES @ np.sqrt((steps(flat) ** 2).sum(axis=1))

        def slope(flat):
            return [path(flat + 1e-20j * step).imag * 1e20 for step in np.eye(len(flat))]

        best = optimize.root(slope, np.zeros(2 * d - 2), tol=1e-13).x
        return path(best), steps(best) / np.linalg.norm(steps(best), axis=1, keepdims=True)

    path, units = ray(body)
    turning = [(ray(body + h)[1][0] - ray(body - h)[1][0]) / 2e-4 for h in 1e-4 * np.eye(d)]
    determinant = np.prod(np.linalg.svd(turning)[1][: d - 1])
    q, after = (INDICES[s] * (normals * units[s]).sum(axis=1) for s in (slice(2), slice(1, 3)))
    power = np.prod(4 * q * after / (q + after) ** 2) * determinant / INDICES[2]
    k, volume = 100 * K, np.pi * 0.01**d * (1 if d == 2 else 4 / 3)
    ends = {"receiver_positions": antenna, "backscatter": True}
    found = echoes([Body(body, 0.01, q1=1)], layers, "point", k, **ends)[0]
    assert error(found, volume * (INDICES[2] * k) ** 2 * power * np.exp(2j * k * path)) < 1e-3


@both_dimensions
def test_a_distant_emitter_is_a_plane_wave(d):
    along, distance = point(d, 0.28, 0.96), 1e4
    layers = [Layer(1.8, 3.0, [0.05] * (d - 1)), Layer(0.7, 5.0, [0.05] * (d - 1))]
    ends = {"receiver_positions": [point(d, x, 0) for x in (-1, 2)], "wavenumbers": K / 40}
    for bodies, measure in (([], sweep), ([Body(point(d, 1, 7), 0.1, q1=1)], echoes)):
        plane = measure(bodies, layers, incident_directions=along, **ends)
        near = measure(bodies, layers, emitter_positions=-distance * along, **ends)
        assert (
            error(near * distance ** ((d - 1) / 2), plane * np.exp(1j * K / 40 * distance)) < 0.01
        )


@both_dimensions
@both_models
def test_traces_hold_each_interface_and_the_body_at_its_time(d, model):
    pulse = Pulse(center_hz=4.0, bandwidth_hz=2.0, sample_rate_hz=40.0, length=700)
    traces = simulate(
        [Body(point(d, 0, 7), 0.02, q1=0.3)],
        channels=Channels(receiver_positions=point(d, 0, 0), backscatter=True),
        pulse=pulse,
        wave_speed=1.0,
        layers=STACK,
        model=model,
    ).recording
    envelope = np.abs(signal.hilbert(traces.values[0]))
    for time_s in 2 * np.cumsum(INDICES * [3, 2, 2]):
        first = round(40 * time_s) - 30
        assert (first + envelope[first : first + 60].argmax()) / 40 == pytest.approx(
            time_s, abs=0.03
        )
    assert traces.layers == tuple(STACK)


DEEP = Body([0, 7], 0.1, q1=1)


@pytest.mark.parametrize(
    ("change", "field"),
    [
        ({"layers": [Layer(2.0)]}, "layers.0.depth"),
        ({"layers": [Layer(depth=3, wave_speed_range=[2, 3])]}, "layers.0.wave_speed"),
        ({"layers": STACK[::-1]}, "layers.1.depth"),
        ({"layers": [Layer(2, 3), Layer(3, 3)]}, "layers.1.depth"),
        ({"layers": [Layer(2, 3), Layer(3, 3.5, [-1])]}, "layers.1.depth"),
        ({"layers": [Layer(2, 0)]}, "layers.0.depth"),
        ({"layers": [Layer(2, -1)]}, "layers.0.depth"),
        ({"layers": [Layer(2, 1e20)]}, "layers"),
        ({"wave_speed": None}, "wave_speed"),
        ({"bodies": [DEEP, Body([0, 3.05], 0.1, q1=1)]}, "bodies.1"),
        ({"bodies": [DEEP, Body([0, 4], [0.5, 0.001], q1=1)]}, "bodies.1.semi_axes"),
        (
            {"channels": Channels(receiver_directions=[0, -1], backscatter=True)},
            "receiver_directions",
        ),
        ({"channels": None, "receivers": [0, -1], "incident": [0, 1]}, "layers"),
        ({"limits": SizeLimits(seconds=1e-6)}, "layers"),
    ],
)
def test_what_rays_cannot_describe_is_refused(change, field):
    channels = Channels(receiver_positions=[[0, 0], [2, 0]], backscatter=True)
    scene = {"bodies": [DEEP], "channels": channels, "wave_speed": 1.0, "layers": STACK}
    with pytest.raises(InputError) as refusal:
        simulate(**scene | change, wavenumbers=K)
    assert refusal.value.field == field
