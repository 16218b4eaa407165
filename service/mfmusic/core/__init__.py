"""The mathematics of mfmusic: arrays in, frozen dataclasses out. It needs no server."""

from mfmusic.core.diagnostics import InputError
from mfmusic.core.imaging import GridSettings, estimate_rank
from mfmusic.core.inputs import Ball, FarField
from mfmusic.core.music.procedure import MusicSettings
from mfmusic.core.reconstruction import reconstruct
from mfmusic.core.results import RankEstimate, Reconstruction

__all__ = [
    "Ball",
    "FarField",
    "GridSettings",
    "InputError",
    "MusicSettings",
    "RankEstimate",
    "Reconstruction",
    "estimate_rank",
    "reconstruct",
]
