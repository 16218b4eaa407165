"""The explanations of a measurement that are worth a search each.

Most measurements need only the first: calibrated channels, and bodies inside the region. The
others are tried as far as what it leaves gives reason to.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import cache

import numpy as np

from mfmusic.core.arrays import Floats
from mfmusic.core.fit import credibility, moves
from mfmusic.core.fit.leftover import correlated_share
from mfmusic.core.fit.model import Model
from mfmusic.core.fit.ranges import incoherent_peaks
from mfmusic.core.fit.samples import Samples
from mfmusic.core.fit.search import MOST_BODIES, improve, levelled, prune
from mfmusic.core.fit.shapes import Shape
from mfmusic.core.fit.state import State, Workbench, best_of, settle
from mfmusic.core.maxima import distinct

_STARTS = 4
_COHERENT = 0.9  # Phase errors of 20 degrees take a tenth of the energy.
_LOUD = 10.0  # times the amplitude of another channel
_SEED_RIDGE = 0.3  # Seeds at one range in a channel share its signal.
_EDGE, _WIDER = 0.8, 2.0  # radii
_MOST_WIDER_WORK = 1e10  # resolution cells times samples


def explain(samples: Samples, music_peaks: Callable[[], Floats]) -> list[State]:
    """The finished models, the one to believe first. `music_peaks` gives candidates [n][d]."""
    empty = settle(Workbench.of(samples), Model(np.empty((0, samples.incident.shape[1])), ()))
    empty, pair = _first_bodies(empty)
    coherent = _is_coherent(pair)
    if not coherent and _points_outside(pair):
        plain = [state for state in _wider(empty) if _is_plain(state)]
        if plain:
            return plain

    # Where neighbouring channels agree, their gains are not arbitrary.
    smooth = correlated_share(empty.solution) > 0.5
    gain_starts = cache(lambda: _uncalibrated_pairs(empty, music_peaks()))
    free: list[State] = []
    if not smooth and not coherent and any(_wins(start, pair) for start in gain_starts()):
        free = _uncalibrated(gain_starts())
        if free and best_of(free).model.gains is None and _is_plain(best_of(free)):
            return [best_of(free)]

    # Calibrated bodies would go on multiplying to mimic gains.
    most = max(state.count + 1 for state in free) if free else MOST_BODIES
    simple = best_of(_calibrated(empty, pair, most, restart=not free))
    calibrated = _detailed(simple, most)
    if _points_outside(calibrated) or all(state.is_poor for state in (calibrated, *free)):
        calibrated = best_of([calibrated, *_wider(empty)])
    if not free and (calibrated.is_poor or not smooth):
        free = _with_gains_freed(calibrated)
        if calibrated.unexplained > calibrated.tolerated / 4:
            free += _uncalibrated(gain_starts())

    if free and _wins(best := best_of(free), calibrated):
        return [best, *(state for state in free if state is not best)]
    if calibrated.count >= most:
        calibrated = _detailed(prune(improve(simple)), MOST_BODIES)
    return [calibrated]


def _first_bodies(empty: State) -> tuple[State, State]:
    """The empty model and the best one of up to two bodies, levelled if uneven noise misled it."""
    pair = improve(empty, 2, reweight=False)
    mostly_left = 2 * pair.solution.residual_energy > empty.bench.samples.energy
    if mostly_left and (even := levelled(empty)):
        # A loud channel or band can pass for a body, or hide one.
        weights = even.bench.samples.channel_weights
        if weights.max() > _LOUD * weights.min():
            return even, improve(even, 2, reweight=False)
        if not even.unexplained and not improve(even, 1, reweight=False).count:
            return even, even
    return empty, pair


def _is_coherent(pair: State) -> bool:
    """Whether the first bodies agree across the channels, as only calibrated ones allow."""
    if not pair.count:
        return not pair.unexplained
    # With random gains, the best place in the region still aligns about this share of channels.
    by_chance = 1.5 * pair.bench.threshold / len(pair.bench.samples.values)
    return bool(credibility.coherences(pair).min() > min(_COHERENT, by_chance))


def _with_gains_freed(calibrated: State) -> list[State]:
    """Gains that are only a little off pass for bodies that are not round."""
    if not any(wave.shape.is_lopsided for wave in calibrated.model.waves):
        return []
    gains = np.ones(len(calibrated.bench.samples.values), dtype=np.complex128)
    freed = settle(calibrated.bench, replace(calibrated.model, gains=gains))
    return [prune(improve(freed))] if freed.advantage_over(calibrated) > 0 else []


def _is_plain(state: State) -> bool:
    """Small bodies that leave only noise. No other model could do much better."""
    return not state.unexplained and bool(np.all(credibility.extents(state) < credibility.LARGE))


def _wins(uncalibrated: State, calibrated: State) -> bool:
    """Gains can also stand in for the shapes of large bodies, so they must win by a margin."""
    channels = len(uncalibrated.bench.samples.values) / uncalibrated.redundancy
    return uncalibrated.advantage_over(calibrated) > 2 * channels


def _calibrated(empty: State, pair: State, most: int, *, restart: bool) -> list[State]:
    """From the best first body, and from others if that may have been a ghost between two."""
    found = [prune(improve(pair, most))]
    if not restart or not found[0].count:
        return found
    doubtful = found[0].is_poor or (
        found[0].unexplained and credibility.extents(found[0]).max() > credibility.LARGE
    )
    visited = np.vstack([empty.candidates[0][1], found[0].model.positions])

    def is_new(place: Floats) -> bool:
        nearest = np.linalg.norm(visited - place, axis=1).min()
        return bool(nearest > empty.bench.samples.wavelength / 2)

    for evidence, place in empty.candidates if doubtful else []:
        if len(found) < _STARTS and is_new(place) and evidence > empty.bench.threshold:
            start = moves.added(empty, place)
            if is_new(start.model.positions[0]):
                found.append(prune(improve(start, most)))
            visited = np.vstack([visited, place, start.model.positions])
    return found


def _can_widen(bench: Workbench) -> bool:
    cells = bench.matcher.cells * _WIDER ** len(bench.samples.axes)
    return bool(cells * bench.samples.values.size < _MOST_WIDER_WORK)


def _points_outside(state: State) -> bool:
    """Whether the signal of the large bodies is better matched from outside the region."""
    large = np.flatnonzero(credibility.extents(state) > credibility.LARGE)
    # Such ghosts are drawn towards the edge, or come in numbers.
    at_the_edge = np.linalg.norm(state.model.positions[large], axis=1) > _EDGE
    if (len(large) < 2 and not at_the_edge.any()) or not _can_widen(state.bench):
        return False
    solution = state.solution
    field = solution.demodulate(solution.residual + solution.fields[large].sum(axis=0))
    return bool(np.linalg.norm(state.bench.matcher.peaks(field, 2, _WIDER)[:1]) > 1)


def _wider(empty: State) -> list[State]:
    """A body outside the region leaves ghosts inside it, unless it is found where it is."""
    if not _can_widen(empty.bench):
        return []
    simple = prune(improve(replace(empty, bench=replace(empty.bench, reach=_WIDER))))
    outside = np.linalg.norm(simple.model.positions, axis=1) > 1
    return [_detailed(simple, MOST_BODIES)] if outside.any() else []


def _uncalibrated_pairs(empty: State, music_peaks: Floats) -> list[State]:
    """One body fixes the gains, and the channels are then coherent for finding the others.

    Wrong gains fit one body as well as right ones do, but they do not reveal a second.
    """
    samples, spectrum = empty.bench.samples, empty.bench.shapes.spectral[:, 0]
    seeds = np.vstack([music_peaks, incoherent_peaks(samples, spectrum, _STARTS)])[: _STARTS + 1]
    seeds = seeds[distinct(seeds, samples.wavelength / 2)]
    starts = [settle(empty.bench, model) for model in _seeded(empty.bench, seeds)]
    pairs = [improve(one, 2, reweight=False) for one in starts if one.advantage_over(empty) > 0]
    return sorted(pairs, key=lambda state: state.cost(empty))


def _uncalibrated(starts: list[State]) -> list[State]:
    found: list[State] = []
    for number, start in enumerate(starts):
        if any(start.resembles(earlier) for earlier in starts[:number]):
            continue
        state = _detailed(prune(improve(start)), MOST_BODIES)
        confirmed = not state.is_poor and any(state.resembles(other) for other in found)
        found += [state] if state.count else []
        if state.count and (confirmed or _is_plain(state)):
            break
    return found


def _seeded(bench: Workbench, seeds: Floats) -> list[Model]:
    """A body at each seed [n][d], with gains from a fit of all seeds to each channel alone."""
    samples = bench.samples
    signals = samples.carriers(samples.transfers @ seeds.T) * bench.shapes.spectral[:, 0]
    overlaps = signals.conj() @ signals.swapaxes(1, 2) + _SEED_RIDGE * np.eye(len(seeds))
    gains = np.linalg.solve(overlaps, signals.conj() @ samples.values[..., None])[..., 0].T
    shape = Shape(0, 1, float(samples.values.size))
    return [
        Model(
            np.empty((0, len(seed))), (), own / (np.sqrt(np.mean(np.abs(own) ** 2)) or 1.0)
        ).with_body(seed, shape, bench.shapes.terms(shape))
        for seed, own in zip(seeds, gains, strict=True)
    ]


def _detailed(simple: State, most: int) -> State:
    """Allow every shape. What simple bodies left of a smooth error stays on as a floor."""
    if not simple.count:
        return simple
    samples, solution = simple.bench.samples, simple.solution
    error = correlated_share(solution) * solution.residual_energy / samples.energy
    bench = replace(simple.bench, samples=replace(samples, model_error=error), simple=False)
    return prune(improve(settle(bench, simple.model), most))
