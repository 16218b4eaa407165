"""The measurement without units: the region is the unit ball, and the largest sample is one.

Every algorithm works on this form, so none can depend on the user's units or origin.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mfmusic.core.arrays import Complexes, Flags, Floats, Integers
from mfmusic.core.diagnostics import InputError
from mfmusic.core.inputs import Ball, FarField

# Directions are commonly printed with four digits, so smaller differences are rounding.
DIRECTION_TOLERANCE = 1e-3
# Beyond these, phases or powers of the wavenumber lose all their digits in double precision.
_WIDEST_RATIO = 1e12
_LONGEST_LENGTH = 1e100
_SAME_WAVENUMBER = 1e-12


@dataclass(frozen=True)
class ScaledData:
    """The live channels, at distinct rising wavenumbers, with phases referred to the centre."""

    wavenumbers: Floats  # [K], radians per radius
    repeats: Floats  # [K], how many samples were averaged into each column
    incident: Floats  # [J][d]
    receivers: Floats  # [J][d]
    values: Complexes  # [J][K]
    wavenumber_power: float
    live: Flags  # [all channels], False where a channel holds only zeros
    center: Floats  # [d], in the user's unit of length
    radius: float  # in the user's unit of length
    value_unit: float  # the user's value of a sample of one

    @property
    def dimension(self) -> int:
        return int(self.center.size)

    @property
    def channel_numbers(self) -> Integers:
        """[J], the user's index of each live channel."""
        return np.flatnonzero(self.live)

    @cached_property
    def transfers(self) -> Floats:
        """[J][d], a_j = incident - receiver: all that a point's phase depends on."""
        return self.incident - self.receivers

    @cached_property
    def transfer_lengths(self) -> Floats:
        """[J], from 0 (forward) to 2 (backscatter)."""
        return np.asarray(np.linalg.norm(self.transfers, axis=1))

    @cached_property
    def observable_axes(self) -> Floats:
        """[s][d], the principal axes of the transfers. A position shows along these alone."""
        moments = self.transfers.T @ self.transfers / max(len(self.transfers), 1)
        variances, axes = np.linalg.eigh(moments)
        return np.asarray(axes.T[variances > DIRECTION_TOLERANCE**2])

    def to_user(self, points: Floats) -> Floats:
        """Points [...][d] of the unit ball in the user's coordinates."""
        return self.center + self.radius * points


def scale(data: FarField, region: Ball) -> ScaledData:
    """Drop dead channels, sort the sweep, average repeated points and remove the units."""
    center = region.center_in(data.receivers.shape[1])
    _check_ranges(data.wavenumbers, region.radius, center)
    live = np.asarray(data.values.any(axis=1))
    if not live.any():
        # Silence everywhere is a measurement of an empty scene, not a broken instrument.
        live = ~live
    order = np.argsort(data.wavenumbers, kind="stable")
    wavenumbers = data.wavenumbers[order]
    values = np.ascontiguousarray(data.values[np.ix_(live, order)])
    parts = values.view(np.float64)
    value_unit = float(np.abs(parts).max(initial=0.0)) or 1.0
    parts /= value_unit

    firsts = np.flatnonzero(np.diff(wavenumbers, prepend=0.0) > _SAME_WAVENUMBER * wavenumbers)
    if len(firsts) < 2:
        raise InputError("measurement", "all frequencies are the same; give at least two")
    repeats = np.diff(firsts, append=len(wavenumbers)).astype(np.float64)
    if len(firsts) < len(wavenumbers):
        values = np.add.reduceat(values, firsts, axis=1)
        values /= repeats
        wavenumbers = wavenumbers[firsts]

    incident, receivers = data.incident[live], data.receivers[live]
    if center.any():
        values *= np.exp(-1j * np.outer((incident - receivers) @ center, wavenumbers))
    return ScaledData(
        wavenumbers=wavenumbers * region.radius,
        repeats=repeats,
        incident=incident,
        receivers=receivers,
        values=values,
        wavenumber_power=data.wavenumber_power,
        live=live,
        center=center,
        radius=region.radius,
        value_unit=value_unit,
    )


def _check_ranges(wavenumbers: Floats, radius: float, center: Floats) -> None:
    lowest, highest = float(wavenumbers.min()), float(wavenumbers.max())
    if highest > _WIDEST_RATIO * lowest:
        raise InputError(
            "measurement", "the frequencies span over twelve decades; leave out those near zero"
        )
    if not (
        1 / _WIDEST_RATIO < highest * radius < _WIDEST_RATIO
        and 1 / _LONGEST_LENGTH < radius < _LONGEST_LENGTH
    ):
        raise InputError(
            "region.radius",
            f"a radius of {radius:g} is out of all proportion to the shortest wavelength, "
            f"{2 * np.pi / highest:g}; give both in the same unit of length",
        )
    if float(np.abs(center).max()) * highest > _WIDEST_RATIO:
        raise InputError("region.center", "it is too many wavelengths from the origin; check units")
