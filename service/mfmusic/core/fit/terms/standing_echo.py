"""Echoes that stay as they are while the antennas move: S(j, k) = S_c(k), for j in a class c.

A class is all channels, or those whose antennas are equally far apart. That covers an antenna's
own echo, direct coupling, a turntable's room, and flat layers along an array or a scan. S_c is
free, so it is projected out of the samples and of every wave alike. If the instrument drifts, or
its elements differ, each channel also has a gain and a small delay of its own on S_c.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple, Self

import numpy as np

from mfmusic.core.arrays import TINY, Complexes, Floats, Integers, median, phasors
from mfmusic.core.fit.model.projection import Projection
from mfmusic.core.fit.model.samples import Samples, energy_of, powers_of
from mfmusic.core.fit.moves.alternation import optimised
from mfmusic.core.fit.moves.term import RARITY, Findings, InstrumentTerm, Move, Onto
from mfmusic.core.fit.score.state import State
from mfmusic.core.maxima import distinct
from mfmusic.core.results import Echo, Instrument

_FEWEST_MEMBERS = 3  # different pairs of antennas, in two thirds of the channels
_FEWEST_FOR_DRIFT = 12  # frequencies: with fewer, two free directions are much of a channel
_PULSE = 3.0  # wavelengths
_MOST_ECHOES = 8
_DEPTH = 1e-5  # of the strongest echo's energy: what its own model may leave
_MOST_PATHS = 4096


class Resolved(NamedTuple):
    path: float  # from the centre's mean path, without the common delay
    energy: float
    functions: Complexes  # [K][3], that span it


@dataclass(frozen=True, kw_only=True, eq=False)
class StandingEcho(InstrumentTerm):
    classes: Integers  # [J]
    drifts: Complexes  # [C][B][K], unweighted; B is 0 for a steady instrument
    volume: float = 0.0  # nats, for independent samples
    spared: Complexes | None = None  # [K]: of class 0, the part that is left to a body

    def cost(self, redundancy: float) -> float:
        return self.price + self.volume / redundancy

    def projection(self, samples: Samples, weights: tuple[Floats, Floats]) -> Projection:
        channels, frequencies = weights[0] * samples.weights[:, 0], weights[1]
        spared = None if self.spared is None else self.spared / frequencies
        phases = samples.origin_phases
        return Projection(self.classes, channels, phases, self.drifts * frequencies, spared)

    def common(self, state: State) -> Complexes:
        """[C][K]: what the waves leave of each class, with the noise of one sample."""
        assert state.calibration.projection
        return state.calibration.projection.common(
            state.calibration.weighted - state.solution.signal
        )

    def learnt(self, samples: Samples) -> list[Floats]:
        """The counts of classes and of drifts; then each class's echo, and any spared part."""
        spectra = [*self.drifts[:, :1].reshape(-1, len(samples.wavenumbers))]
        spectra += [] if self.spared is None else [self.spared]
        parts = [part for spectrum in spectra for part in (spectrum.real, spectrum.imag)]
        return [np.array(self.drifts.shape[:2], dtype=np.float64), *parts]

    @classmethod
    def from_learnt(cls, rows: list[Floats], samples: Samples, onto: Onto) -> Self:
        (count, drifts), *parts = rows
        (classes,) = (each for each in _groupings(samples) if each.max() + 1 == count)
        count, k = classes.max() + 1, samples.wavenumbers
        spectra = [onto(a) + 1j * onto(b) for a, b in zip(parts[::2], parts[1::2], strict=True)]
        spared = spectra.pop() if len(spectra) > count * bool(drifts) else None
        echoes = np.reshape(spectra, (count, int(bool(drifts)), len(k)))
        return cls(classes=classes, drifts=_drifts(echoes, k) if drifts else echoes, spared=spared)

    @classmethod
    def moves(cls, state: State) -> Iterator[Move]:
        samples, solution, calibration = state.samples, state.solution, state.calibration
        present, k = calibration.get(cls), samples.wavenumbers
        trials = [
            cls(
                classes=c,
                drifts=np.empty((c.max() + 1, 0, len(k))),
                price=RARITY * c.max() + 2 * state.threshold,
            )
            for c in samples.kept(cls, partial(_groupings, samples))
            if not present or present.classes.max() < c.max()
        ]
        if present and not present.drifts.size and len(k) >= _FEWEST_FOR_DRIFT:
            echoes = present.common(state)[:, None] / calibration.weights[1]
            drifts = _drifts(echoes, k)
            trials.append(replace(present, drifts=drifts, price=present.price + RARITY))
        for term in trials:
            projection = term.projection(samples, calibration.weights)
            whole = calibration.weighted - solution.signal
            left = energy_of(projection.remove(whole)) + 1e-9 * solution.residual_energy
            term = replace(term, volume=_volume(projection, whole, left))
            left = float(np.hypot(left, state.model.error_floor))
            gain = whole.size / state.redundancy * np.log(solution.residual_energy / left)
            gain -= term.cost(state.redundancy) - (present.cost(state.redundancy) if present else 0)
            if gain > 0:
                # On the bodies' scale, and behind a body that explains about as much.
                gain = min(gain, (solution.residual_energy - left) / state.noise / 2)
                if term.drifts.size:
                    # A body at a layer's depth is in a few channels, and drift is in most.
                    drifts = powers_of(projection.drift(whole)).sum(axis=1)
                    gain *= min(median(drifts) / drifts.mean(), 1) ** 2
                elif any(2 * c.energy > solution.residual_energy - left for c in state.candidates):
                    gain = min(gain, 0.5)
                key = (cls, term.drifts.shape)
                yield Move(key, gain, partial(optimised, state.model.with_term(term)))

    def resolved(self, state: State) -> list[Resolved]:
        """Class 0 as a few echoes: strongest first."""
        samples, k = state.samples, state.samples.wavenumbers
        common, norms = self.common(state)[0], state.calibration.weights[1] * samples.weights[0]
        shared = [t.factor(samples) for t in state.calibration.terms if t.parameters.ndim == 1]
        pulse = norms * samples.spectrum * np.prod(np.broadcast_arrays(1.0, *shared), axis=0)
        # An antenna's own echo does not rise with frequency as a small body's does.
        functions = np.linalg.qr(pulse[:, None] * (k[:, None] / k[-1]) ** [0, -1, -2])[0]
        reach = min(np.pi / median(np.diff(k)), _MOST_PATHS * state.match.grid.step / 8)
        middle = 0.0
        if samples.gates is not None:
            own = self.classes == 0
            shift = samples.center_paths[own].mean() - samples.center_paths.mean()
            middle = samples.gates[own].mean() + shift
        paths = middle + np.arange(-reach, reach, state.match.grid.step / 4)
        taper = 0.1 + np.sin(np.pi * (k - k[0]) / np.ptp(k))
        matched = phasors(np.outer(-paths, k)) * (taper * pulse / (k / k[-1])).conj()
        found: list[float] = []
        left, least = common, 2 * state.threshold * state.noise
        echoes: list[Resolved] = []
        while len(found) < min(_MOST_ECHOES, len(k) // 4):
            found.append(float(paths[np.argmax(np.abs(matched @ left))]))
            parts = [functions * np.exp(1j * k * path)[:, None] for path in found]
            design = np.hstack(parts)
            amplitudes = np.linalg.lstsq(design, common, rcond=1e-3)[0]
            before, left = energy_of(left), common - design @ amplitudes
            if before - energy_of(left) < least:
                break
            least = max(least, _DEPTH * energy_of(common))
            # Echoes that overlap can have large amplitudes that cancel.
            alone = powers_of(common @ design.conj()).reshape(-1, 3).sum(axis=1)
            energies = np.minimum(powers_of(amplitudes).reshape(-1, 3).sum(axis=1), alone).tolist()
            echoes = list(map(Resolved, found, energies, parts))
        return sorted(echoes, key=lambda echo: -echo.energy)

    @classmethod
    def report(cls, findings: Findings, instrument: Instrument) -> Instrument:
        state, unit = findings.state, findings.data.path_unit
        if not (term := state.calibration.get(cls)):
            return instrument
        common = term.common(state)
        scale = energy_of(common) / (energy_of(common[0]) + TINY) / findings.energy
        origin = state.samples.center_paths.mean() * unit + (instrument.delay_path or 0)
        found = term.resolved(state)
        # One pulse may take several echoes to describe.
        apart = (
            distinct(np.array([[echo.path] for echo in found]), _PULSE * state.samples.wavelength)
            if found
            else []
        )
        echoes = [
            Echo(
                "standing",
                float(min(found[n].energy * scale, 1)),
                float(origin + found[n].path * unit),
            )
            for n in apart
        ]
        whole = [Echo("standing", energy_of(common) / findings.energy)]
        return replace(instrument, echoes=(*instrument.echoes, *(echoes or whole)))


def _drifts(echoes: Complexes, k: Floats) -> Complexes:
    """[C][2][K]: how the `echoes` [C][1][K] change with a gain and with a small delay."""
    return np.asarray(echoes * np.stack([np.ones(len(k)), k - k.mean()]))


def _volume(projection: Projection, field: Complexes, left: float) -> float:
    """For white echoes with each class's own power, and for the noise that goes with them."""
    spare = max(field.size - projection.rank, 1)
    variance, drifts = left / spare, projection.drift(field)
    common = np.log((powers_of(projection.common(field)).mean(axis=1) / variance).clip(1)).sum()
    varying = np.log((powers_of(drifts).mean(axis=0) / variance).clip(1)).sum()
    dropped = field.size * np.log(field.size / spare)
    return float(field.shape[1] * common + len(drifts) * varying + dropped)


def _groupings(samples: Samples) -> list[Integers]:
    """The classes [J] that are worth a trial. Class 0 is the largest."""
    geometry, groupings = samples.geometry, []
    different = geometry.equal_channels[0]
    apart = geometry.separation_classes(samples.wavelength / 20)
    for classes in [0 * apart, apart] if apart.any() else [apart]:
        sizes = np.bincount(classes[different], minlength=classes.max() + 1)
        if np.mean(sizes[classes] >= _FEWEST_MEMBERS) >= 2 / 3:
            groupings.append(np.argsort(np.argsort(-sizes, kind="stable"))[classes])
    return groupings
