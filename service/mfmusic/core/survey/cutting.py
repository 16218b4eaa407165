"""From a long scan to the pieces that are fitted, and the outline that joins them again."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import ArrayLike

from mfmusic.core.arrays import Floats
from mfmusic.core.diagnostics import Caveat, InputError
from mfmusic.core.geometry.regions import Box, frame_of
from mfmusic.core.imaging.axes import GridSettings, grid_axes
from mfmusic.core.imaging.procedure import MusicSettings
from mfmusic.core.inputs import Spectra, Traces
from mfmusic.core.reconstruction import checked_points
from mfmusic.core.site.finding import Site
from mfmusic.core.survey.pictures import slices_of
from mfmusic.core.survey.pilots import Shared, find_shared
from mfmusic.core.survey.remarks import scan_caveats
from mfmusic.core.survey.tiling import Tiling, Window, part_of
from mfmusic.core.survey.window_fit import Piece

_FEWEST_POINTS_ACROSS = 32


@dataclass(frozen=True)
class Asked:
    """The arguments of `reconstruct` that bear on a long scan."""

    count: int | None = None
    music: MusicSettings = field(default_factory=MusicSettings)
    grid: GridSettings | None = None
    expected_positions: ArrayLike | None = None
    most_grid_points: float = np.inf  # of a grid that follows the scan


@dataclass(frozen=True)
class Outline:
    """All that joining needs besides the windows' findings. It holds no samples."""

    windows: list[Window]
    bounds: Floats  # [2][d], of the region
    channels: int
    wavelength: float
    caveats: list[Caveat]
    count: int | None
    expected: Floats | None  # [M][d]
    indicators: tuple[str, ...]
    axes: list[Floats]  # [d][n]; empty without a grid


@dataclass(frozen=True)
class Survey:
    outline: Outline
    shared: Shared
    asked: Asked

    def piece(self, window: Window) -> Piece:
        outline, music = self.outline, self.asked.music
        if np.ndim(music.rank):  # type: ignore[arg-type]
            music = replace(music, rank=np.asarray(music.rank)[window.rows].tolist())
        parts = zip(outline.axes, slices_of(window, outline.axes), strict=True)
        return Piece(
            window,
            part_of(self.shared.recording, window.rows),
            window.region_in(outline.bounds),
            self.shared.layers,
            music,
            outline.indicators,
            tuple(axis[part] for axis, part in parts),
        )

    def pieces(self) -> Iterator[Piece]:
        """One at a time, since together they hold each sample twice or more."""
        return map(self.piece, self.outline.windows)


def cut(
    recording: Spectra | Traces,
    tiling: Tiling,
    asked: Asked,
    deadline: float | None,
    vet: Callable[[Site], object] = lambda site: None,
) -> Survey:
    """`deadline` and `vet` are those of `find_shared`."""
    if not tiling.windows:
        raise InputError("region", "too few of the scan's channels pass over it; check its place")
    dimension, channels = tiling.scan.geometry.dimension, len(recording.values)
    given = asked.expected_positions
    expected = None if given is None else checked_points(given, dimension)
    shared = find_shared(recording, tiling, deadline, vet)
    if shared.recording is not recording or tiling.bounds is None:
        tiling = Tiling.of(shared.recording, shared.bounds)
    grid = asked.grid
    outline = Outline(
        windows=tiling.windows,
        bounds=shared.bounds,
        channels=channels,
        wavelength=tiling.wavelength,
        caveats=scan_caveats(tiling, channels) + shared.caveats,
        count=asked.count,
        expected=expected,
        indicators=tuple(grid.indicators) if grid else (),
        axes=_axes(grid, tiling, asked.most_grid_points) if grid else [],
    )
    return Survey(outline, shared, asked)


def _axes(grid: GridSettings, tiling: Tiling, most_points: float) -> list[Floats]:
    """[d][n]. As many points an axis would leave a long line's bodies between them."""
    assert tiling.bounds is not None
    axes = grid_axes(grid, *frame_of(Box(*tiling.bounds), tiling.scan.geometry.dimension))
    lengths, spans = np.array([np.ptp(axis) for axis in axes]), np.ptp(tiling.scan.span, axis=0)
    along, usual = np.argmax(spans), grid.points_per_axis
    if not grid.follow_scan or np.count_nonzero(lengths) != 2:
        return axes
    counts = np.ceil(lengths / spans[along] * len(tiling.live))
    if counts[along] <= usual:
        return axes
    across = min(max(np.delete(counts, along).max(), _FEWEST_POINTS_ACROSS), usual)
    longest = min(counts[along], len(tiling.live), most_points // across)
    counts = np.where(lengths > 0, across, 1)
    counts[along] = max(longest, usual)
    return [np.linspace(a[0], a[-1], int(n)) for a, n in zip(axes, counts, strict=True)]
