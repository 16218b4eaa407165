"""All the windows of a survey in turn, in this process."""

import time

from mfmusic.core.imaging.indicators import Progress
from mfmusic.core.results import Reconstruction
from mfmusic.core.survey.cutting import Survey
from mfmusic.core.survey.joining import join
from mfmusic.core.survey.window_fit import Findings, fit_window


def run_survey(survey: Survey, deadline: float, progress: Progress) -> Reconstruction:
    """After the `deadline` no further window is begun, but the first always is."""
    windows = survey.outline.windows
    findings: list[Findings | None] = [None] * len(windows)
    for number, piece in enumerate(survey.pieces()):
        progress("windows", number / len(windows))
        findings[number] = fit_window(piece, deadline)
        if time.perf_counter() > deadline:
            break
    return join(survey.outline, findings)
