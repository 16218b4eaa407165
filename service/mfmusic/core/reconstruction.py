"""From a measurement and a region to the scatterers."""

from typing import Literal

from mfmusic.core.conditions import setup_caveats
from mfmusic.core.diagnostics import Caveat, InputError
from mfmusic.core.fit.report import locate
from mfmusic.core.geometry.regions import Region
from mfmusic.core.imaging.hankel import even_step
from mfmusic.core.imaging.indicators import GridSettings, Progress, grid_axes, image
from mfmusic.core.imaging.procedure import MusicSettings, candidates
from mfmusic.core.inputs import Recording
from mfmusic.core.results import Reconstruction, Scatterer
from mfmusic.core.scaled import scale


def reconstruct(
    far_field: Recording,
    region: Region,
    *,
    method: Literal["auto", "music"] = "auto",
    count: int | None = None,
    music: MusicSettings | None = None,
    grid: GridSettings | None = None,
    progress: Progress = lambda stage, share: None,
) -> Reconstruction:
    """Count and locate the scatterers in `region`."""
    if method not in ("auto", "music"):
        raise InputError("method", 'choose "auto" or "music"')
    data = scale(far_field, region)
    music = music or MusicSettings()
    if method == "music":
        imaging, caveats = image(data, music, count, grid, progress)
        scatterers = [Scatterer(position) for position in imaging.peaks["I1"].positions]
        return Reconstruction(
            scatterers, None, imaging, setup_caveats(data, imaging.count) + caveats
        )

    if grid:
        grid_axes(grid, data.center, data.radius)  # A bad box is refused before the work.
    progress("fit", 0.0)
    found = locate(data, count, lambda: candidates(data))
    count = len(found.scatterers)
    caveats = found.caveats + setup_caveats(data, count)
    if even_step(data.wavenumbers) is None:
        if grid:
            message = "I1 and I2 need three or more evenly spaced frequencies, so there is no grid."
            caveats.append(Caveat("no_indicators", message))
        return Reconstruction(found.scatterers, found.summary, None, caveats)
    imaging, music_caveats = image(data, music, count, grid, progress)
    return Reconstruction(found.scatterers, found.summary, imaging, caveats + music_caveats)
