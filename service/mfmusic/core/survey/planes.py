"""One medium and one list of reflectors, from those of the windows."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import product

import numpy as np

from mfmusic.core.arrays import Floats
from mfmusic.core.results import FoundLayer, Medium, Reflector
from mfmusic.core.survey.window_fit import Findings

_LONGEST_GAP = 3  # margins: more than one core, and less than two

Patch = tuple[Floats, FoundLayer | Reflector]  # a plane, with the box [2][d] in which it was found


def joined_medium(found: Sequence[Findings], bounds: Floats) -> Medium | None:
    """Each value is the windows' median. Its deviation takes in how far it drifts."""
    media = [each.result.medium for each in found if each.result.medium]
    if not media:
        return None
    boxes, layers = [each.window.core.clip(*bounds) for each in found], []
    for versions in zip(*(medium.layers for medium in media), strict=True):
        speed, speed_std = _typical([(x.wave_speed, x.wave_speed_std) for x in versions])
        layer = replace(versions[0], wave_speed=speed, wave_speed_std=speed_std)
        patches = [(box, x) for box, x in zip(boxes, versions, strict=True) if x.depth_std]
        layers.append(_found_layer(layer, patches) if patches else layer)
    medium = Medium(*_typical([(m.wave_speed, m.wave_speed_std) for m in media]), None, None)
    starts = [(m.start_time_s, m.start_time_s_std) for m in media if m.start_time_s is not None]
    start, start_std = _typical(starts) if starts else (None, None)
    return replace(medium, start_time_s=start, start_time_s_std=start_std, layers=tuple(layers))


def _typical(values: list[tuple[float, float | None]]) -> tuple[float, float | None]:
    """The windows started from one value, so their errors do not average down."""
    means, stds = [mean for mean, _ in values], [std for _, std in values if std is not None]
    std = float(np.hypot(np.median(stds), np.std(means))) if stds else None
    return float(np.median(means)), std


def _found_layer(layer: FoundLayer, patches: list[tuple[Floats, FoundLayer]]) -> FoundLayer:
    has_slope = patches[0][1].slope_std is not None
    depth, slope, misfit = _plane_through(patches, None if has_slope else patches[0][1].slope)
    # A window's own deviation grows with its distance from the origin, where the depth is.
    own = min(each.depth_std or 0.0 for _, each in patches)
    slope_std = np.std([each.slope for _, each in patches], axis=0) / np.sqrt(len(patches))
    return replace(
        layer,
        depth=depth,
        slope=slope,
        depth_std=float(np.hypot(own, misfit)),
        slope_std=slope_std if has_slope else None,
    )


def joined_reflectors(
    found: Sequence[Findings], bounds: Floats, tolerance: float
) -> tuple[Reflector, ...]:
    """Nearest first. Planes are one if they meet to within `tolerance` where their windows do."""
    chains: list[list[Patch]] = []
    growing: list[list[Patch]] = []
    first = int(np.argmax(np.isfinite(found[0].window.core).any(axis=0))) if found else 0
    for each in found:
        box, gap = each.window.core.clip(*bounds), _LONGEST_GAP * each.window.margin
        # The windows come in the order of this coordinate, so what lies far behind has ended.
        growing = [chain for chain in growing if box[0, first] - chain[-1][0][1, first] < gap]
        for plane in each.result.reflectors:
            patch = (box, plane)
            chain = next((c for c in growing if _continues(c, patch, first, gap, tolerance)), None)
            if chain is None:
                chains.append(chain := [])
                growing.append(chain)
            chain.append(patch)
    reflectors = []
    # Windows overlap so far that a plane which one alone has is a crowd of bodies.
    for chain in (chain for chain in chains if len(chain) > 1):
        depth, slope, _ = _plane_through(chain, None)
        strength = np.median([plane.strength for _, plane in chain if isinstance(plane, Reflector)])
        middle = np.mean([box[:, :-1] for box, _ in chain], axis=(0, 1))
        reflectors.append((abs(depth + slope @ middle), Reflector(depth, slope, float(strength))))
    return tuple(reflector for _, reflector in sorted(reflectors, key=lambda pair: pair[0]))


def _continues(chain: list[Patch], patch: Patch, first: int, gap: float, tolerance: float) -> bool:
    """Across a seam, or across one window in which the plane was not seen."""
    box, plane = patch
    for other_box, other in reversed(chain):
        lower, upper = np.maximum(box[0], other_box[0]), np.minimum(box[1], other_box[1])
        if lower[first] - upper[first] >= gap:
            break
        if other_box is not box and np.all(lower - upper < gap):
            seam = (lower + upper)[:-1] / 2
            if abs(plane.depth - other.depth + (plane.slope - other.slope) @ seam) < tolerance:
                return True
    return False


def _plane_through(patches: Sequence[Patch], slope: Floats | None) -> tuple[float, Floats, float]:
    """By least squares through their corners: the depth, the slope [d - 1] and the RMS misfit."""
    corners = [np.array(list(product(*box[:, :-1].T))) for box, _ in patches]
    depths = np.concatenate(
        [plane.depth + own @ plane.slope for own, (_, plane) in zip(corners, patches, strict=True)]
    )
    places = np.vstack(corners)
    if slope is None:
        slope = np.linalg.lstsq(places - places.mean(axis=0), depths - depths.mean(), 1e-9)[0]
    levels = depths - places @ slope
    return float(levels.mean()), slope, float(levels.std())
