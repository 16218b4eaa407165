"""From a measurement and a region to the scatterers."""

from typing import Literal

from mfmusic.core.conditions import setup_caveats
from mfmusic.core.imaging import GridSettings, Progress, image
from mfmusic.core.inputs import Ball, FarField
from mfmusic.core.music.procedure import MusicSettings
from mfmusic.core.results import Reconstruction, Scatterer
from mfmusic.core.scaled import scale


def reconstruct(
    far_field: FarField,
    region: Ball,
    *,
    method: Literal["auto", "music"] = "auto",
    count: int | None = None,
    music: MusicSettings | None = None,
    grid: GridSettings | None = None,
    progress: Progress = lambda stage, share: None,
) -> Reconstruction:
    """Count and locate the scatterers in `region`."""
    data = scale(far_field, region)
    imaging, caveats = image(data, music or MusicSettings(), count, grid, progress)
    scatterers = [Scatterer(position) for position in imaging.peaks["I1"].positions]
    return Reconstruction(scatterers, imaging, setup_caveats(data, imaging.count) + caveats)
