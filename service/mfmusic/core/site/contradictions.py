"""Whether the data contradict a speed, a time zero or the layers of the request.

Other descriptions are tried by focusing. One is named if it is much sharper than the stated one,
and by more than real probes and bodies, which are no points, can make it. None is applied.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cache, partial

import numpy as np

from mfmusic.core.arrays import Floats
from mfmusic.core.diagnostics import Caveat, InputError
from mfmusic.core.fit.verdict.wavefronts import Wavefronts
from mfmusic.core.geometry.media import Layer, Range
from mfmusic.core.inputs import Traces
from mfmusic.core.results import Scatterer
from mfmusic.core.site.finding import Site
from mfmusic.core.site.focusing import Focus, Focusing
from mfmusic.core.site.refit import refitted
from mfmusic.core.site.uncertainty import positions_at, widened
from mfmusic.core.site.unknowns import Unknowns

_WIDEST = 2.2  # the factor by which a speed is varied, either way
_BEYOND_WATER = 4.5  # likewise for a layer: steel over water, or air over wet ground
_MILD = 0.04  # of a speed: what arrays' elements and bodies of finite size may feign
_SHARPER = 1.5  # the least gain in power that contradicts a description
_FAR_SHARPER = 5.0  # more than the best of many looks at speckle gains
_SIMPLER = 1.15  # the gain for which one more unknown is worth naming
_IN_FOCUS = 0.75  # the coherence at which no description can be that much sharper
_OVER_SPECKLE = 3.0  # times the contrast of an image out of focus,
_STANDS_OUT = 100.0  # or of speckle, whose highest peak has about 33 times the median power
_ADVISED = 1.25  # the range to ask with, either way
_SMALL_DELAYS = np.array([-1.0, 1.0, 2.0])  # periods: a body may be a wavelength in radius
_LATE_CELLS, _VERY_LATE_CELLS = 1.5, 4.0  # of a first arrival; cross-talk may peak between them


@dataclass(frozen=True)
class _Alternative:
    unknowns: Unknowns
    caveat: Callable[[Unknowns, Floats], Caveat]
    handicap: float = 1.0


def checked(
    site: Site, fronts: Wavefronts | None, bodies: list[Scatterer], is_poor: bool, deadline: float
) -> tuple[list[Scatterer], list[Caveat]]:
    """The bodies, widened by a mild disagreement about the speed, and at most one warning."""
    unknowns = site.unknowns
    if not unknowns or not site.can_focus:
        return bodies, []
    late = 0.0 if site.learnt else _late_arrival(site, unknowns)
    in_focus = not is_poor and not fronts
    if fronts and bodies:
        medium = _medium_of(site, bodies[0].position)
        free, start = _with_speed_open(_exact(unknowns, site.x), medium, 1 + 4 * _MILD)
        refit = refitted(free, start, fronts, cautious=False)
        in_focus = (
            refit.coherence > _IN_FOCUS
            and abs(refit.x - start)[0] < _MILD
            and not fronts.is_delay_resolved
        )
        if unknowns.record.array and medium not in unknowns.ranged:
            points = np.array([body.position for body in bodies])
            bodies = widened(
                bodies, ((positions_at(free, start, refit.x, points) - points) / 2) ** 2
            )
    # A frame that the last one's model explains has passed this test before.
    if (in_focus and not late) or site.learnt:
        return bodies, []
    return bodies, _contradiction(site, site.focusing(deadline), fronts, late, in_focus)


def _contradiction(
    site: Site, focusing: Focusing, fronts: Wavefronts | None, late: float, in_focus: bool
) -> list[Caveat]:
    assert site.unknowns
    exact, none = _exact(site.unknowns, site.x), np.empty(0)
    stated = focusing.at(site.unknowns, site.x)
    best, best_score = None, 0.0
    excused = cache(partial(_with_a_small_delay, focusing, exact))
    if late:
        zeroed = replace(exact, delays_s=(0.0, 0.0), has_direct_wave=True)
        focus = focusing.at(zeroed, none)
        gain = focus.sharpness / (stated.sharpness or 1.0)
        # Where the focus cannot decide, a long silence before the loudest arrival does.
        is_silent = late > _VERY_LATE_CELLS
        stands_out = focus.contrast > _STANDS_OUT or (is_silent and not in_focus)
        is_as_sharp = gain > (1 / _SIMPLER if is_silent else 1.0) or stated.contrast < _STANDS_OUT
        if is_as_sharp and stands_out:
            best, best_score = (
                _wrong_time_zero(zeroed, none),
                max(focus.sharpness * _SIMPLER, stated.sharpness * _SHARPER),
            )
    contrast = stated.contrast
    for other in () if in_focus else _alternatives(site, exact):
        # Rays through layers are dear, and a body below a surface half focuses at some one speed.
        if other.unknowns.layers and not exact.layers and contrast < _STANDS_OUT / 2:
            continue
        try:
            focus = focusing.sharpest(other.unknowns)
        except InputError:  # There is no such surface.
            continue
        score, contrast = focus.sharpness / other.handicap, max(contrast, focus.contrast)
        if (
            score > best_score
            and _is_clear(focus, stated, other, site)
            and focus.sharpness > _SHARPER * excused()
        ):
            best, best_score = other.caveat(other.unknowns, focus.x), score
    if best and best.code == "wrong_time_zero" and fronts and fronts.is_delay_resolved and not late:
        return []  # The fit has measured that delay, allowed for it and reported it.
    return [best] if best else []


def _with_a_small_delay(focusing: Focusing, exact: Unknowns) -> float:
    """The sharpness of the stated description, if a body's near side or a lens shifts its echo."""
    delays = exact.delays_s[0] + _SMALL_DELAYS / exact.record.band.carrier_hz
    shifted = (replace(exact, delays_s=(delay, delay)) for delay in delays)
    return max(focusing.at(each, np.empty(0)).sharpness for each in shifted)


def _is_clear(focus: Focus, stated: Focus, other: _Alternative, site: Site) -> bool:
    assert site.unknowns
    speeds, own = other.unknowns.speeds(focus.x), site.unknowns.speeds(site.x)
    is_mild = (
        len(speeds) == len(own)
        and len(other.unknowns.ranged)
        and np.abs(np.log(speeds / own)).max() < _MILD
    )
    is_far_sharper = focus.sharpness > _FAR_SHARPER * stated.sharpness
    return (
        focus.sharpness > _SHARPER * stated.sharpness
        and focus.contrast
        > min(_STANDS_OUT, stated.contrast * (1 if is_far_sharper else _OVER_SPECKLE))
        and not is_mild
        and not (len(speeds) == 1 and _moveout_refutes(site.unknowns, speeds[0], own[0]))
    )


def _moveout_refutes(unknowns: Unknowns, speed: float, stated: float) -> bool:
    """Whether the nearest plane's echo, across an array, plainly travels at the stated speed."""
    if not unknowns.record.classes.any() or not unknowns.planes:
        return False
    apparent = unknowns.planes[0].speed
    return bool(3 * abs(np.log(apparent / stated)) < abs(np.log(apparent / speed)))


def _alternatives(site: Site, exact: Unknowns) -> Iterator[_Alternative]:
    record, none = exact.record, np.empty(0)
    medium = _medium_of(site, None)
    yield _Alternative(
        _with_speed_open(exact, medium, _WIDEST)[0],
        partial(_wrong_speed, medium=medium, stated=exact.speeds(none)[medium]),
    )
    if record.array and record.array.has_plane_waves:
        for place, paths in record.array.origins_of_plane_waves().items():
            yield _Alternative(
                replace(exact, more_paths=paths), partial(_wrong_origin, place=place)
            )
    # With the direct wave where it belongs, the time zero is not in question.
    direct = record.first_arrival
    if isinstance(record.recording, Traces) and not (
        direct and abs(direct.time_s - direct.separation / record.speed) < record.direct_end_s
    ):
        reach = max(abs(record.band.window_s[1]) / 3, 8 * record.band.cell_s)
        delays = exact.delays_s[0] - reach, exact.delays_s[0] + reach
        yield _Alternative(replace(exact, delays_s=delays), _wrong_time_zero, _SIMPLER)
    if not exact.layers and record.flat_echoes:
        speed = exact.own_speeds[0]
        wide = (speed / _BEYOND_WATER, speed * _BEYOND_WATER)
        yield _Alternative(
            replace(exact, layers=(Layer(wave_speed_range=wide),)), _missing_layer, _SIMPLER
        )
        yield _Alternative(
            replace(exact, own_speeds=wide, layers=(Layer(speed),)), _missing_layer, _SIMPLER
        )


def _exact(unknowns: Unknowns, x: Floats) -> Unknowns:
    """The same description with nothing open."""
    media, delay = unknowns.media(x), unknowns.delay_s(x)
    speed = float(media.speeds[0])
    return Unknowns(
        unknowns.record,
        (speed, speed),
        media.described(),
        (delay, delay),
        free_axes=unknowns.free_axes,
    )


def _with_speed_open(exact: Unknowns, medium: int, factor: float) -> tuple[Unknowns, Floats]:
    """With that medium's speed as a range; and the x [1] that means the same as before."""
    speed = float(exact.speeds(np.empty(0))[medium])
    bounds: Range = (speed / factor, speed * factor)
    if not medium:
        return replace(exact, own_speeds=bounds), np.log([speed])
    layers = list(exact.layers)
    layers[medium - 1] = replace(layers[medium - 1], wave_speed=None, wave_speed_range=bounds)
    return replace(exact, layers=tuple(layers)), np.log([speed])


def _medium_of(site: Site, point: Floats | None) -> int:
    """The number of the medium that holds the point, or the region's centre."""
    assert site.unknowns
    layers = site.unknowns.media(site.x).layers(1.0)
    return int(layers.media_of(site.data.center if point is None else point)) if layers else 0


def _late_arrival(site: Site, unknowns: Unknowns) -> float:
    """In cells, if the record takes in time zero, is silent there, and no layer explains it."""
    record = unknowns.record
    if not isinstance(record.recording, Traces) or unknowns.has_delay or unknowns.layers:
        return 0.0
    first, cell = record.first_arrival, record.band.cell_s
    if not first or record.band.window_s[0] > first.separation / record.own_speeds[0] + cell:
        return 0.0
    lag = (first.time_s - first.separation / unknowns.speeds(site.x)[0]) / cell
    return abs(lag) if abs(lag) > _LATE_CELLS else 0.0


def _around(speed: float) -> str:
    return f"[{speed / _ADVISED:.3g}, {speed * _ADVISED:.3g}]"


def _wrong_speed(unknowns: Unknowns, x: Floats, medium: int, stated: float) -> Caveat:
    speed, where = float(unknowns.speeds(x)[medium]), f" in layers[{medium - 1}]" * bool(medium)
    message = (
        f"The data focus{where} at a wave speed of about {speed / stated:.3g} times the one given."
    )
    if unknowns.record.recording.wave_speed:
        message = (
            f"The data focus{where} at a wave speed of about {speed:.4g}, which is "
            f"{speed / stated:.3g} times the one used. Ask again with wave_speed_range "
            f"{_around(speed)}."
        )
    return Caveat("wrong_wave_speed", message)


def _wrong_time_zero(unknowns: Unknowns, x: Floats) -> Caveat:
    recording, spare = unknowns.record.recording, 3 * unknowns.record.band.cell_s
    assert isinstance(recording, Traces)
    start = recording.start_time_s + unknowns.delay_s(x)
    seen = (
        "The first arrival would be the direct wave"
        if unknowns.has_direct_wave
        else "The data focus"
    )
    digits = int(np.clip(3 + np.log10(abs(start) / spare + 1), 3, 15))
    message = (
        f"{seen} if the traces started at about {start:.{digits}g} s, counted from the pulse's "
        f"peak. Ask again with start_time_range_s [{start - spare:.{digits}g}, "
        f"{start + spare:.{digits}g}]."
    )
    return Caveat("wrong_time_zero", message)


def _wrong_origin(unknowns: Unknowns, x: Floats, place: str) -> Caveat:
    paths = unknowns.record.extra_paths + unknowns.more_paths
    assert unknowns.record.array
    values = paths[unknowns.record.array.first_channels_of_waves()]
    listed = ", ".join(f"{value:.6g}" for value in values[:64]) + ", ..." * (len(values) > 64)
    message = (
        f"The data focus if time zero is when a plane wave {place}, but it must be when the wave "
        "passes the origin. Ask again with this extra_path for the channels of each wave in turn: "
        f"[{listed}]."
    )
    return Caveat("wrong_time_zero", message)


def _missing_layer(unknowns: Unknowns, x: Floats) -> Caveat:
    media = unknowns.media(x)
    near, far = media.speeds
    advice = f"wave_speed {near:.6g} and a layer with wave_speed_range {_around(far)}"
    if unknowns.ranged[0] == 0:
        advice = f"wave_speed_range {_around(near)} and a layer with wave_speed {far:.6g}"
    message = (
        f"The data focus if the plane at a depth of {media.depths[0]:.4g} is a surface, with a "
        f"wave speed of about {near:.4g} before it and {far:.4g} beyond. Ask again with {advice}, "
        "and leave out its depth."
    )
    return Caveat("missing_layer", message)
