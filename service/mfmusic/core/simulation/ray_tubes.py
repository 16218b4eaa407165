"""Waves through flat layers by geometrical optics, in media of equal density.

With q = index x the cosine of a ray's angle, a plane passes 2 q / (q + q') of a wave and reflects
(q - q') / (q + q'). Between the planes a tube of rays keeps its energy, so a point source gives

    prod(factor x sqrt(q' / q)) sqrt(index at the source / index at the end / area) exp(i k path)

where the area is that of the tube's cross-section, for a unit angle at the source.
Vectors are [d][n], as in `geometry.fermat`.
"""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from mfmusic.core.arrays import Complexes, Flags, Floats
from mfmusic.core.diagnostics import InputError
from mfmusic.core.geometry.antennas import Antennas
from mfmusic.core.geometry.fermat import crossings, segments
from mfmusic.core.geometry.layers import Layers
from mfmusic.core.geometry.paths import Geometry

RAY_SECONDS = 5e-6  # To trace one ray across one plane, on one core.
_GRAZING = 1e-9  # The cosine below which a ray runs along a plane, and does not meet it.
_BLOCK_RAYS = 1 << 15


class Arrivals(NamedTuple):
    """Each [...][A]. The wave is amplitudes x exp(i k paths), far from its source."""

    paths: Floats  # lengths times their indices
    amplitudes: Complexes
    # In 2-D, the path in one medium after which a point source's wave is as curved. Else None.
    curvature_paths: Floats | None


class Route(NamedTuple):
    """The planes [m] that a ray meets in turn, and the media [m + 1] that it runs in."""

    planes: Sequence[int]
    media: Sequence[int]

    @classmethod
    def into(cls, medium: int) -> "Route":
        return cls(range(medium), range(medium + 1))

    @classmethod
    def back_from(cls, plane: int) -> "Route":
        down = list(range(plane + 1))
        return cls(down + down[-2::-1], down + down[::-1])


def arrivals_at(antennas: Antennas, points: Floats) -> Arrivals:
    """[...][A], at points [...][d] that all lie in one medium."""
    layers, flat = antennas.layers, points.reshape(-1, points.shape[-1])
    assert layers
    route, count = Route.into(int(layers.media_of(flat[0]))), len(antennas.vectors)
    every = antennas[np.tile(np.arange(count), len(flat))]
    paths, amplitudes, curvature_paths = arrivals_along(route, every, flat.repeat(count, axis=0))
    shape = (*points.shape[:-1], count)
    return Arrivals(
        paths.reshape(shape),
        amplitudes.reshape(shape),
        None if curvature_paths is None else curvature_paths.reshape(shape),
    )


def arrivals_along(route: Route, antennas: Antennas, ends: Floats) -> Arrivals:
    """[n], from each of n antennas to its own end [n][d]."""
    blocks = [
        _arrivals(route, antennas[start : start + _BLOCK_RAYS], ends[start : start + _BLOCK_RAYS].T)
        for start in range(0, len(ends), _BLOCK_RAYS)
    ]
    paths, amplitudes, curvature_paths = zip(*blocks, strict=True)
    return Arrivals(
        np.concatenate(paths),
        np.concatenate(amplitudes),
        None if curvature_paths[0] is None else np.concatenate(curvature_paths),
    )


def tracing_seconds(geometry: Geometry) -> float:
    """An estimate for the rays from all antennas to one point."""
    if not geometry.layers:
        return 0.0
    antennas = sum(len(end.distinct[0]) for end in (geometry.emitters, geometry.receivers))
    return antennas * len(geometry.layers.offsets) * RAY_SECONDS


def plane_wave_directions(route: Route, layers: Layers, first: Floats) -> tuple[Floats, Flags]:
    """[m + 1][d][n] by Snell's law from the `first` [d][n], and whether [n] each wave goes on."""
    directions, goes_on = [first], np.ones(first.shape[1], dtype=bool)
    for plane, (medium, following) in zip(route.planes, pairwise(route.media), strict=True):
        # The normal is turned along the way that the wave must come.
        normal = layers.normals[plane] * (1 if medium == plane else -1)
        cosines = normal @ directions[-1]
        along = directions[-1] - np.outer(normal, cosines)
        along *= layers.indices[medium] / layers.indices[following]
        squares = 1 - (along**2).sum(axis=0)
        goes_on &= (cosines > _GRAZING) & (squares > _GRAZING**2)
        onwards = -normal if medium == following else normal
        directions.append(along + np.outer(onwards, np.sqrt(squares.clip(0))))
    return np.array(directions), goes_on


def _arrivals(route: Route, antennas: Antennas, ends: Floats) -> Arrivals:
    layers, sources = antennas.layers, antennas.vectors.T
    assert layers
    if antennas.is_far:
        return _plane_waves(route, layers, -sources, ends)
    planes, indices = list(route.planes), layers.indices[list(route.media)]
    corners = crossings(indices, layers.normals[planes], layers.offsets[planes], sources, ends)
    lengths, directions = segments(corners)
    _require_order(route, layers, corners[1:-1])
    factors, gains = _factors(route, layers, directions)
    areas = _areas(indices, layers.normals[planes], lengths, directions)
    areas *= indices[-1] / indices[0] / gains
    curvature_paths = indices[0] * areas if len(ends) == 2 else None
    return Arrivals(indices @ lengths, factors / np.sqrt(areas), curvature_paths)


def _plane_waves(route: Route, layers: Layers, first: Floats, ends: Floats) -> Arrivals:
    directions, goes_on = plane_wave_directions(route, layers, first)
    directions, corners = directions[..., goes_on], [ends[:, goes_on]]
    travelled = np.zeros(goes_on.sum())
    for n, plane in reversed(list(enumerate(route.planes, 1))):
        normal = layers.normals[plane]
        lengths = (normal @ corners[0] - layers.offsets[plane]) / (normal @ directions[n])
        corners.insert(0, corners[0] - lengths * directions[n])
        travelled += layers.indices[route.media[n]] * lengths
    _require_order(route, layers, np.array(corners)[:-1])
    # A wave that does not arrive keeps the path that it would have had, and has no amplitude.
    paths = layers.indices[0] * (first * ends).sum(axis=0)
    amplitudes = np.zeros(len(goes_on), dtype=np.complex128)
    paths[goes_on] = travelled + layers.indices[0] * (directions[0] * corners[0]).sum(axis=0)
    amplitudes[goes_on] = _factors(route, layers, directions)[0]
    return Arrivals(paths, amplitudes, None)


def _factors(route: Route, layers: Layers, directions: Floats) -> tuple[Complexes, Floats]:
    """[n] each: the product of the planes' factors, and that of q' / q where they are crossed."""
    factors = np.ones(directions.shape[-1], dtype=np.complex128)
    gains = np.ones(directions.shape[-1])
    for n, plane in enumerate(route.planes):
        indices = layers.indices[[route.media[n], route.media[n + 1]], None]
        q, after = indices * (np.abs(layers.normals[plane] @ directions[n : n + 2]) + _GRAZING)
        if route.media[n] == route.media[n + 1]:
            # Beyond the critical angle q' is imaginary: all returns, with its phase turned.
            beyond = np.sqrt(layers.indices[plane + 1] ** 2 - indices[0] ** 2 + q**2 + 0j)
            factors *= (q - beyond) / (q + beyond)
        else:
            factors *= 2 * q / (q + after)
            gains *= after / q
    return factors, gains


def _areas(indices: Floats, normals: Floats, lengths: Floats, directions: Floats) -> Floats:
    """[n]: d - 1 neighbouring rays are followed, by their offsets and turns [d - 1][d][n]."""
    turns = np.linalg.svd(directions[0].T[:, None])[2][:, 1:].transpose(1, 2, 0)
    offsets = lengths[0] * turns
    for n, normal in enumerate(normals):
        before, after = directions[n : n + 2]
        # A neighbour goes on to the plane, and keeps its slowness along it.
        offsets = offsets - before * ((normal @ offsets) / (normal @ before))[:, None]
        turns = turns * (indices[n] / indices[n + 1])
        turns -= normal[:, None] * ((turns * after).sum(axis=1) / (normal @ after))[:, None]
        offsets += lengths[n + 1] * turns
    sides = np.concatenate([offsets, directions[-1:]])
    return np.asarray(np.abs(np.linalg.det(sides.transpose(2, 0, 1))))


def _require_order(route: Route, layers: Layers, corners: Floats) -> None:
    """Each crossing [m][d][n] must lie beyond the earlier planes, and before the later ones."""
    for plane, points in zip(route.planes, corners, strict=True):
        sides = np.sign(plane - np.arange(len(layers.offsets)))
        margins = sides * layers.heights(points.T) - 1e-6 * np.abs(points).max(initial=0)
        if (crossed := np.flatnonzero((margins <= 0).any(axis=0) & (sides != 0))).size:
            earlier, later = sorted((plane, int(crossed[0])))
            raise InputError(
                f"layers.{later}.depth",
                f"where the waves pass, layer {later} does not begin beyond layer {earlier} (both "
                "counted from 0); give the layers in order, and check their depths and slopes",
            )
