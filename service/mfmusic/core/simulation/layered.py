"""A scene in flat layers: the bodies of each medium, and each interface's own echo.

A wave crosses an interface once on its way out and once on its way back. So there are no multiples
between interfaces, none between a body and an interface, and none between bodies in two media.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from mfmusic.core.arrays import Complexes, Floats, Integers
from mfmusic.core.diagnostics import InputError
from mfmusic.core.geometry.layers import Layers
from mfmusic.core.geometry.media import Layer, Media
from mfmusic.core.geometry.paths import DIRECTION_TOLERANCE, Geometry
from mfmusic.core.simulation.bodies import LARGEST, Ellipsoid, require_range
from mfmusic.core.simulation.ray_tubes import (
    RAY_SECONDS,
    Arrivals,
    Route,
    arrivals_along,
    plane_wave_directions,
)
from mfmusic.core.simulation.waves import source_strength, waves_of
from mfmusic.core.size_limits import SizeLimits

Model = Callable[[Sequence[Ellipsoid], Floats, Geometry, SizeLimits], Complexes]


def settled_layers(layers: Sequence[Layer], wave_speed: float, dimension: int) -> Layers | None:
    """Refuse what a reconstruction would find by itself, since a simulation must be told it."""
    for number, layer in enumerate(layers):
        if layer.wave_speed is None:
            low, high = np.asarray(layer.wave_speed_range).tolist()
            raise InputError(
                f"layers.{number}.wave_speed",
                f"a simulation needs one speed, and this is the range {low:.4g} to {high:.4g}; "
                "give a number",
            )
        if layer.depth is None:
            raise InputError(f"layers.{number}.depth", "a simulation needs every layer's depth")
        require_range(f"layers.{number}.depth", "depth", layer.depth, -LARGEST)
    return Media.of(wave_speed, layers, dimension).layers(wave_speed)


def media_of_bodies(bodies: Sequence[Ellipsoid], layers: Layers) -> Integers:
    """[M], unless an interface cuts a body."""
    media = np.zeros(len(bodies), dtype=np.intp)
    for number, body in enumerate(bodies):
        reaches = np.linalg.norm(body.axes @ layers.normals.T, axis=0)
        if (cutting := np.flatnonzero(np.abs(layers.heights(body.center)) <= reaches)).size:
            raise InputError(
                f"bodies.{number}",
                f"body {number} touches the plane at which layer {cutting[0]} begins (both counted "
                "from 0), and rays cannot describe that; move it into one medium, or shrink it",
            )
        media[number] = layers.media_of(body.center)
    return media


def layered_samples(
    model: Model,
    bodies: Sequence[Ellipsoid],
    wavenumbers: Floats,
    geometry: Geometry,
    limits: SizeLimits,
) -> Complexes:
    """[J][K], of the bodies. `wavenumbers` are those of the antennas' medium."""
    layers = geometry.layers
    assert layers
    media = media_of_bodies(bodies, layers)
    values = np.zeros((len(geometry), len(wavenumbers)), dtype=np.complex128)
    for medium in np.unique(media):
        # With their own medium as the reference, the models see the bodies as in a uniform one.
        numbers, index = np.flatnonzero(media == medium).tolist(), layers.indices[medium]
        seen = geometry.through(replace(layers, indices=layers.indices / index))
        share = replace(limits, seconds=limits.seconds / len(np.unique(media)))
        try:
            values += model([bodies[n] for n in numbers], index * wavenumbers, seen, share)
        except InputError as error:
            name, *rest = error.field.split(".")
            if name == "bodies" and rest:
                rest[0] = str(numbers[int(rest[0])])
            raise InputError(".".join([name, *rest]), error.message) from None
    return values


def interface_echoes(geometry: Geometry, limits: SizeLimits) -> list[Arrivals]:
    """[J] for each interface. Between two directions there is none, but in a mirror's own."""
    if not (layers := geometry.layers):
        return []
    routes = [Route.back_from(plane) for plane in range(len(layers.offsets))]
    if len(geometry) * len(routes) ** 2 * RAY_SECONDS > limits.seconds:
        raise InputError(
            "layers", "this would take too much time; use fewer layers or channels a request"
        )
    # By reciprocity either end may be the source, and a direction must be.
    source, end = sorted((geometry.emitters, geometry.receivers), key=lambda end: end.nearness)
    if end.is_far:
        for route in routes:
            _require_off_mirror(route, layers, -source.vectors, end.vectors)
        return []
    for antennas in (source, end):
        clearance = 1e-9 * np.abs(antennas.vectors).max()
        if not antennas.is_far and layers.heights(antennas.vectors)[:, 0].max() >= -clearance:
            raise InputError(
                "layers.0.depth",
                "an antenna stands on this interface, where rays cannot describe its echo; "
                "leave a gap, or leave out the layer and give its speed as wave_speed",
            )
    return [arrivals_along(route, source, end.vectors) for route in routes]


def interface_samples(echo: Arrivals, wavenumbers: Floats, dimension: int) -> Complexes:
    """[J][K], on the scale of the bodies' samples."""
    sweep = wavenumbers[:, None]
    return np.asarray((source_strength(sweep, dimension) * waves_of(echo, sweep)).T)


def _require_off_mirror(route: Route, layers: Layers, first: Floats, receivers: Floats) -> None:
    directions, returns = plane_wave_directions(route, layers, first.T)
    misses = np.linalg.norm(directions[-1].T - receivers, axis=1)
    if (mirrored := np.flatnonzero(returns & (misses < DIRECTION_TOLERANCE))).size:
        raise InputError(
            "receiver_directions",
            f"layer {max(route.planes)} mirrors the wave of channel {mirrored[0]} (both counted "
            "from 0) into its receiver, where an endless plane has no finite far field; turn that "
            "direction, or give positions",
        )
