"""Tracks: an alpha-beta filter for each body, and global nearest-neighbour association."""

from dataclasses import replace
from itertools import count

import numpy as np
from scipy.spatial.distance import cdist

from mfmusic.core.arrays import Floats
from mfmusic.core.fit.score.measures import NEIGHBOURHOOD
from mfmusic.core.fit.search.following import FARTHEST_STEP, paired
from mfmusic.core.geometry.regions import Region, frame_of
from mfmusic.core.learnt import Continuation, LearntModel, Track
from mfmusic.core.results import FittedReconstruction, Reconstruction, Scatterer

MOST_TRACKS = 4096
_MEMORY = 4  # frames, through which the filter fits a line
_MOST_MISSED = 100  # frames


def predicted(tracks: list[Track], dimension: int) -> Floats:
    """[T][d], in the next frame."""
    return np.reshape([np.add(t.position, t.velocity) for t in tracks], (-1, dimension))


def stepped(model: LearntModel, tracks: list[Track], region: Region, dimension: int) -> LearntModel:
    """With each body moved by the velocity of the track that is at its place."""
    if not tracks or not model.positions:
        return model
    center, radius, _ = frame_of(region, dimension)
    positions = np.array(model.positions)
    apart = cdist(center + radius * positions, [track.position for track in tracks]) / radius
    steps = np.array([track.velocity for track in tracks])[apart.argmin(axis=1)] / radius
    steps *= apart.min(axis=1, keepdims=True) < _resolution(model)
    return replace(model, positions=(positions + steps).tolist())


def tracked(
    result: Reconstruction, last: Continuation, dimension: int
) -> tuple[Reconstruction, Continuation]:
    """With each scatterer's track and velocity; and what the next frame goes on from."""
    assert result.region
    learnt = result.learnt if isinstance(result, FittedReconstruction) else None
    radius = frame_of(result.region, dimension)[1]
    resolution = _resolution(learnt.model) if learnt else FARTHEST_STEP / 4
    seen, unseen = _advanced(
        last.tracks,
        last.next_number,
        result.scatterers,
        dimension=dimension,
        gate=radius * max(FARTHEST_STEP, resolution),
        resolution=radius * resolution,
        is_trusted=result.trusted,
    )
    scatterers = [
        replace(body, track=t.number, velocity=np.array(t.velocity) if t.sightings > 1 else None)
        for body, t in zip(result.scatterers, seen, strict=True)
    ]
    next_number = max([last.next_number, *(track.number + 1 for track in seen)])
    following = Continuation((seen + unseen)[:MOST_TRACKS], next_number, last.set_up, learnt)
    return replace(result, scatterers=scatterers), following


def _resolution(model: LearntModel) -> float:
    """In radii: the distance within which two bodies may pass for one."""
    return NEIGHBOURHOOD * 2 * np.pi / model.wavenumbers[-1]


def _advanced(
    tracks: list[Track],
    first_number: int,
    bodies: list[Scatterer],
    *,
    dimension: int,
    gate: float,
    resolution: float,
    is_trusted: bool,
) -> tuple[list[Track], list[Track]]:
    """The track of each body, and the tracks that go on unseen. New ones count from a number.

    A body continues a track that predicts it to within the `gate`. A track coasts through a frame
    that is not trusted, and while it is within the `resolution` of another's body. That body is
    then a blend of the two, so its own track coasts as well.
    """
    expected = predicted(tracks, dimension)
    positions = np.reshape([body.position for body in bodies], (-1, dimension))
    pairs = paired(positions, expected, gate)
    lost = [number for number in range(len(tracks)) if number not in pairs]
    blends = cdist(positions, expected[lost]) < resolution
    numbers, seen = count(first_number), []
    for position, pair, blend in zip(positions, pairs, blends, strict=True):
        if pair is None:
            seen.append(Track(next(numbers), position.tolist(), [0.0] * dimension))
        elif blend.any() and tracks[pair].missed < _MOST_MISSED:
            seen.append(_coasted(tracks[pair]))
        else:
            seen.append(_updated(tracks[pair], position))
    unseen = [
        _coasted(tracks[number])
        for number, blend in zip(lost, blends.T, strict=True)
        if (blend.any() or not is_trusted) and tracks[number].missed < _MOST_MISSED
    ]
    return seen, unseen


def _coasted(track: Track) -> Track:
    position = np.add(track.position, track.velocity).tolist()
    return replace(track, position=position, missed=track.missed + 1)


def _updated(track: Track, position: Floats) -> Track:
    """With the gains of a least-squares line through the last n positions."""
    n = int(np.clip(track.sightings + 1, 2, _MEMORY))
    alpha, beta = 2 * (2 * n - 1) / (n * (n + 1)), 6 / (n * (n + 1))
    expected = np.add(track.position, track.velocity)
    surprise = position - expected
    velocity = track.velocity + beta * surprise / (1 + track.missed)
    return Track(track.number, (expected + alpha * surprise).tolist(), velocity.tolist(), n)
