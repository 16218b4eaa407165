"""Rays through flat layers, by Fermat's principle: the path sum(index x length) is least.

That sum is convex in the points at which a ray crosses the planes, so it has one minimum. Its
gradient by the ray's end is the slowness vector there: the index times the ray's direction.

Vectors here are [d][...], since NumPy is slow where the contiguous axis is as short as d.
"""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mfmusic.core.arrays import Floats
from mfmusic.core.geometry.fermat import crossings, segments
from mfmusic.core.geometry.layers import Layers

_Reals = NDArray[Any]  # in the precision of the arguments
_MOST_STEPS = 60


class Rays(NamedTuple):
    paths: _Reals  # [...], from the antenna; for a plane wave, from its phase at the origin
    leaving: _Reals  # [d][...], unit vectors at the antenna
    arriving: _Reals  # [d][...], unit vectors at the point
    # [...], the distance in the antennas' medium at which a wave would have spread as much:
    # sum(length_l index_0 / index_l prod(cos^2 before / cos^2 after)), over the planes before l.
    # It is infinite where no ray arrives.
    spreads: _Reals
    # [...], of a scalar wave in media of equal density: prod(2 q / (q + q')), q = index x cosine.
    transmissions: _Reals


def rays_from_points(layers: Layers, antennas: _Reals, points: _Reals) -> Rays:
    """From antennas [...][d] in medium 0 to points [...][d]. The two broadcast."""
    if layers.are_parallel:
        return _through_parallel(layers, antennas, points)
    shape = np.broadcast_shapes(antennas.shape, points.shape)
    starts, ends = (np.broadcast_to(x, shape).reshape(-1, shape[-1]) for x in (antennas, points))
    media = np.broadcast_to(layers.media_of(points), shape[:-1]).ravel()
    parts = [
        np.empty((*axes, len(media)), points.dtype) for axes in ((), shape[-1:], shape[-1:], (), ())
    ]
    for medium in np.unique(media).tolist():
        own = media == medium
        found = bent_rays(layers, range(medium), range(medium + 1), starts[own].T, ends[own].T)
        for part, values in zip(parts, found, strict=True):
            part[..., own] = values
    return Rays(*(part.reshape(part.shape[:-1] + shape[:-1]) for part in parts))


def reflected_rays(layers: Layers, plane: int, emitters: Floats, receivers: Floats) -> Rays:
    """From emitters [J][d] to receivers [J][d] by a `plane` of factor (q - q') / (q + q')."""
    planes = [*range(plane), plane, *reversed(range(plane))]
    media = [*range(plane + 1), *reversed(range(plane + 1))]
    return bent_rays(layers, planes, media, emitters.T, receivers.T)


def rays_of_plane_waves(layers: Layers, directions: Floats, points: _Reals) -> Rays:
    """Of waves that travel along `directions` [...][d] in medium 0, at points [...][d]."""
    media, slowness = layers.media_of(points), layers.indices[0] * directions
    phase, passed = np.zeros(directions.shape[:-1]), np.ones(directions.shape[:-1])
    paths = np.sum(slowness * points, axis=-1)
    arriving, transmissions = directions + 0 * points, np.ones(paths.shape)
    for plane, (normal, offset) in enumerate(zip(layers.normals, layers.offsets, strict=True)):
        before, slowness = slowness @ normal, layers.refracted(slowness, plane)
        after = slowness @ normal
        phase = phase + (before - after) * offset
        goes_on = (before > 0) & (after > np.sqrt(np.finfo(float).eps))
        passed = passed * goes_on * 2 * before / np.where(goes_on, before + after, 1)
        own = media == plane + 1
        paths = np.where(own, phase + np.sum(slowness * points, axis=-1), paths)
        unit = slowness / np.linalg.norm(slowness, axis=-1, keepdims=True)
        arriving = np.where(own[..., None], unit, arriving)
        transmissions = np.where(own, passed, transmissions)
    ends = (np.moveaxis(end, -1, 0) for end in np.broadcast_arrays(directions, arriving))
    return Rays(
        paths, next(ends), next(ends), np.where(transmissions > 0, 1, np.inf), transmissions
    )


def _through_parallel(layers: Layers, antennas: _Reals, points: _Reals) -> Rays:
    """One unknown a ray: the tangent t of its angle in the fastest medium that it crosses.

    With thicknesses h and speeds a as shares of that medium's, the offset along the planes is
    X(t) = t sum(h a / sqrt(1 + (1 - a^2) t^2)). That is concave, so Newton's steps from below
    never overshoot.
    """
    kind = points.dtype
    normal, offsets, indices = (
        x.astype(kind) for x in (layers.normals[0], layers.offsets, layers.indices)
    )
    tiny, media = np.finfo(kind).eps, layers.media_of(points)
    start, end = antennas @ normal, points @ normal
    sideways = np.stack(
        [
            points[..., n] - end * part - (antennas[..., n] - start * part)
            for n, part in enumerate(normal)
        ]
    )
    offset = np.sqrt((sideways**2).sum(axis=0))
    first, least = np.minimum(end, offsets[0]) - start, np.minimum.accumulate(indices)[media]
    # No length is zero, so that an antenna or a point on a plane is the limit of one beside it.
    thin = tiny * (np.abs(offsets).max() + np.abs(start).max()) + np.finfo(kind).tiny ** 0.25
    bottoms = np.append(offsets[1:], kind.type(np.inf))
    thicknesses = [np.maximum(np.abs(first), thin)] + [
        np.maximum(np.minimum(end, bottoms[plane]) - offsets[plane], thin) * (media > plane)
        for plane in range(int(media.max(initial=0)))
    ]
    speeds = [np.minimum(least / index, 1) for index in indices[: len(thicknesses)]]
    reaches = [h * a for h, a in zip(thicknesses, speeds, strict=True)]
    tangent = offset / sum(reaches)
    for _ in range(_MOST_STEPS):
        squares = tangent**2
        inverses = [1 / (1 + (1 - a**2) * squares) for a in speeds]
        terms = [reach * np.sqrt(inverse) for reach, inverse in zip(reaches, inverses, strict=True)]
        rate = sum(term * inverse for term, inverse in zip(terms, inverses, strict=True))
        step = (offset - tangent * sum(terms)) / rate
        tangent = tangent + step
        # The next step would be about this one's square, and the path errs by that one's square.
        if np.all(np.abs(step) <= tiny**0.25 * (1 + tangent)):
            break
    cosine = 1 / np.sqrt(1 + tangent**2)
    along = least * tangent * cosine  # the slowness along the planes, which they all keep
    # The slowness across them, in each medium.
    across = [
        n * cosine * np.sqrt(1 + (1 - a**2) * tangent**2)
        for n, a in zip(indices, speeds, strict=False)
    ]
    paths = along * offset + sum(h * q for h, q in zip(thicknesses, across, strict=True))
    spreads = sum(h * n**2 / q**3 for h, n, q in zip(thicknesses, indices, across, strict=False))
    last, transmissions = np.copysign(across[0], first + 2 * thin), np.ones_like(paths)
    launch = last
    for plane, (before, after) in enumerate(pairwise(across)):
        last = np.where(media > plane, after, last)
        transmissions *= np.where(media > plane, 2 * before / (before + after), 1)
    sideways *= along / (offset + thin)
    column = normal.reshape(-1, *[1] * paths.ndim)
    return Rays(
        paths,
        (sideways + column * launch) / indices[0],
        (sideways + column * last) / indices[media],
        spreads * across[0] ** 2 / indices[0],
        transmissions,
    )


def bent_rays(
    layers: Layers, planes: Sequence[int], media: Sequence[int], starts: _Reals, ends: _Reals
) -> Rays:
    """From starts [d][n] to ends [d][n] by way of the `planes` in turn, through the `media`."""
    indices, normals = layers.indices[list(media)], layers.normals[list(planes)]
    corners = crossings(indices, normals, layers.offsets[list(planes)], starts, ends)
    lengths, directions = segments(corners)
    spreads, transmissions, widening = lengths[0].copy(), np.ones(starts.shape[1]), 1.0
    for n, (plane, normal) in enumerate(zip(planes, normals, strict=True)):
        before, after = (np.abs(normal @ directions[n + side]) + 1e-12 for side in (0, 1))
        widening = widening * (before / after) ** 2
        spreads += lengths[n + 1] * widening * indices[0] / indices[n + 1]
        q, other = indices[n] * before, indices[n + 1] * after
        if media[n] == media[n + 1]:
            beyond = layers.indices[plane + 1] ** 2 - indices[n] ** 2 + q**2
            other = np.sqrt(beyond.clip(0))
            transmissions *= (q - other) / (q + other)
        else:
            transmissions *= 2 * q / (q + other)
    return Rays(indices @ lengths, directions[0], directions[-1], spreads, transmissions)
