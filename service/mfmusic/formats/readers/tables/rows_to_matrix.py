"""From a row a sample, in any order, to a matrix of channels by frequencies."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from mfmusic.core.arrays import Complexes, Floats, Integers
from mfmusic.formats.readers.tables.antennas import PRINTING_ERROR
from mfmusic.formats.readers.tables.table import Table
from mfmusic.formats.sizes import check_shape
from mfmusic.limits import Limits

# Relative gaps within which two frequencies are one: arithmetic's error, then five digits'.
_SAME_FREQUENCY = (1e-12, 1e-4)
_DIRECTION_STEPS = 1e9  # to a unit
_MOST_NAMED = 3

# Two unrelated scenes of equal power scatter by 1. Half of that is no longer plainly noise.
_MOST_REPEAT_SPREAD = 0.5


@dataclass(frozen=True)
class Placement:
    """Which cell of the matrix [J][K] each row of a table falls in."""

    channels: Integers  # [rows], numbered in the order of the file
    frequencies: Integers  # [rows], numbered from the lowest
    channel_rows: Integers  # [J], a row that has each channel
    frequency_rows: Integers  # [K], likewise

    @property
    def shape(self) -> tuple[int, int]:
        """(J, K)."""
        return len(self.channel_rows), len(self.frequency_rows)

    def cells(self) -> Integers:
        """[rows], into the flattened matrix."""
        return self.channels * self.shape[1] + self.frequencies

    def filled(self) -> int:
        """How many cells have a row."""
        return int(np.count_nonzero(np.diff(np.sort(self.cells())))) + 1

    def gather(self, values: Complexes) -> Complexes:
        """The matrix [J][K] of values [rows], with the mean where a sample is repeated."""
        cells = self.cells()
        shares = values / np.bincount(cells)[cells]
        means = np.bincount(cells, shares.real) + 1j * np.bincount(cells, shares.imag)
        return np.asarray(means.reshape(self.shape), dtype=np.complex128)


def place(
    table: Table,
    directions: Floats,
    sweep: Floats,
    limits: Limits,
    describe: Callable[[int, int], str],
    *,
    are_near: bool = False,
) -> Placement:
    """Group the rows by directions [rows][d or 2d] and sweep [rows], or name what is missing.

    `describe` words the sample with the channel of one row and the frequency of another.
    """
    channels, are_traces = _equal_rows(directions), "trace" in table
    exact = _placement(channels, _close_values(sweep, _SAME_FREQUENCY[0]))
    full = exact.filled() == np.prod(exact.shape)
    placement = exact if full else None
    # Neighbours in a scan are closer than directions are printed, and must not be joined.
    if not (full or are_near or are_traces):
        placement = _despite_rounding(exact, directions, sweep, limits)
    if placement is None:
        raise table.source.refuse(_missing(exact, describe, are_traces=are_traces))
    check_shape(table.source.name, placement.shape, limits, are_traces=are_traces)
    if placement.shape[1] < 2 and not are_traces:
        raise table.source.refuse("there is one frequency only; the method needs a sweep")
    return placement


def average(table: Table, placement: Placement, values: Complexes) -> Complexes:
    """Gather values [rows], with a warning where repeated samples differ."""
    matrix = placement.gather(values)
    if (repeats := len(values) - matrix.size) and (largest := np.abs(values).max()):
        deviations = values / largest - matrix.ravel()[placement.cells()] / largest
        power = np.mean(np.abs(values / largest) ** 2)
        spread = np.sqrt(np.sum(np.abs(deviations) ** 2) / repeats / power)
        table.warn(
            "repeated_samples",
            f"{repeats:,} rows repeat the sample of another, and were averaged. "
            f"Repeats scatter by {spread:.0%} of the samples' size; if that is more than noise, "
            "they are different measurements, which belong in separate files.",
            "warning" if spread > _MOST_REPEAT_SPREAD else "note",
        )
    return matrix


def _placement(channels: Integers, frequencies: Integers) -> Placement:
    _, firsts, channels = np.unique(channels, return_index=True, return_inverse=True)
    order = np.argsort(firsts)
    frequency_rows = np.unique(frequencies, return_index=True)[1]
    return Placement(np.argsort(order)[channels], frequencies, firsts[order], frequency_rows)


def _equal_rows(directions: Floats) -> Integers:
    steps = [np.rint(column * _DIRECTION_STEPS).astype(np.int32) for column in directions.T]
    order = np.lexsort(steps)
    labels = np.zeros(len(order), dtype=np.intp)
    labels[order[1:]] = np.cumsum(np.any([np.diff(step[order]) != 0 for step in steps], axis=0))
    return labels


def _close_values(sweep: Floats, tolerance: float) -> Integers:
    values, inverse = np.unique(sweep, return_inverse=True)
    labels = np.cumsum(np.diff(values, prepend=values[0]) > tolerance * np.abs(values))
    return np.asarray(labels[inverse], dtype=np.intp)


def _despite_rounding(
    exact: Placement, directions: Floats, sweep: Floats, limits: Limits
) -> Placement | None:
    """A full matrix, if it takes no more than joining what was printed to different digits."""
    from scipy.spatial import KDTree

    filled = exact.filled()
    for tolerance in _SAME_FREQUENCY:
        frequencies = _close_values(sweep, tolerance)
        # The channels of the fullest frequency stand for those of the others.
        fullest = frequencies == np.bincount(frequencies).argmax()
        anchors = exact.channel_rows[np.unique(exact.channels[fullest])]
        if len(anchors) > limits.max_channels:
            return None
        distances, nearest = KDTree(directions[anchors]).query(
            directions[exact.channel_rows], distance_upper_bound=PRINTING_ERROR
        )
        if np.isfinite(distances).all():
            loose = _placement(np.asarray(nearest, dtype=np.intp)[exact.channels], frequencies)
            # Samples that were apart must stay apart.
            if loose.filled() == filled == np.prod(loose.shape):
                return loose
    return None


def _missing(placement: Placement, describe: Callable[[int, int], str], *, are_traces: bool) -> str:
    one, many = ("time", "times") if are_traces else ("frequency", "frequencies")
    channels, frequencies = placement.shape
    present = np.unique(placement.cells())
    gaps = np.setdiff1d(np.arange(min(len(present) + _MOST_NAMED, channels * frequencies)), present)
    names = [
        describe(
            placement.channel_rows[gap // frequencies], placement.frequency_rows[gap % frequencies]
        )
        for gap in gaps[:_MOST_NAMED]
    ]
    count = channels * frequencies - len(present)
    return (
        f"{channels:,} channels at {frequencies:,} {many} lack {count:,} of their samples: "
        f"{'; '.join(names)}{'; and more' if count > len(names) else ''}. Every channel needs "
        f"every {one}: add those rows, or remove that channel or {one} altogether"
    )
