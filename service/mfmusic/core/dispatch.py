"""From a measurement and a region to the scatterers: in one piece, or in windows."""

from typing import Literal

from numpy.typing import ArrayLike

from mfmusic.core.diagnostics import InputError
from mfmusic.core.geometry.regions import Region
from mfmusic.core.imaging.axes import GridSettings
from mfmusic.core.imaging.indicators import Progress
from mfmusic.core.imaging.procedure import MusicSettings
from mfmusic.core.inputs import FarField, Recording
from mfmusic.core.reconstruction import deadlines, reconstruct_site
from mfmusic.core.results import Reconstruction
from mfmusic.core.site.finding import find_site
from mfmusic.core.survey.cutting import Asked, cut
from mfmusic.core.survey.procedure import run_survey
from mfmusic.core.survey.tiling import Tiling


def reconstruct(
    far_field: Recording,
    region: Region | None = None,
    *,
    method: Literal["auto", "music"] = "auto",
    count: int | None = None,
    music: MusicSettings | None = None,
    grid: GridSettings | None = None,
    time_budget_s: float | None = None,
    expected_positions: ArrayLike | None = None,
    progress: Progress = lambda stage, share: None,
) -> Reconstruction:
    """Count and locate the scatterers in `region`, or in the one that the recording bounds."""
    if method not in ("auto", "music"):
        raise InputError("method", 'choose "auto" or "music"')
    if time_budget_s is not None and not time_budget_s >= 0:
        raise InputError("time_budget_s", "give a number of seconds that is not negative")
    focusing, deadline = deadlines(time_budget_s)
    music = music or MusicSettings()
    if method == "auto" and (tiling := Tiling.of_long(far_field, region)):
        assert not isinstance(far_field, FarField)
        survey = cut(far_field, tiling, Asked(count, music, grid, expected_positions), focusing)
        return run_survey(survey, deadline, progress)
    site = find_site(far_field, region, focusing)
    return reconstruct_site(
        site, method, count, music, grid, deadline, expected_positions, progress
    )
