"""The mathematics of mfmusic: arrays in, frozen dataclasses out. It needs no server."""

from mfmusic.core.diagnostics import InputError
from mfmusic.core.dispatch import reconstruct
from mfmusic.core.geometry.media import Layer
from mfmusic.core.geometry.regions import Ball, Box
from mfmusic.core.imaging.axes import GridSettings
from mfmusic.core.imaging.procedure import MusicSettings
from mfmusic.core.inputs import Channels, FarField, Spectra, Traces
from mfmusic.core.planning import Plan, plan
from mfmusic.core.reconstruction import estimate_rank
from mfmusic.core.results import RankEstimate, Reconstruction
from mfmusic.core.simulation.bodies import Body
from mfmusic.core.simulation.measurement import Simulation, simulate
from mfmusic.core.simulation.pulses import Pulse
from mfmusic.core.size_limits import SizeLimits

__all__ = [
    "Ball",
    "Body",
    "Box",
    "Channels",
    "FarField",
    "GridSettings",
    "InputError",
    "Layer",
    "MusicSettings",
    "Plan",
    "Pulse",
    "RankEstimate",
    "Reconstruction",
    "Simulation",
    "SizeLimits",
    "Spectra",
    "Traces",
    "estimate_rank",
    "plan",
    "reconstruct",
    "simulate",
]
