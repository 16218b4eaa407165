"""The indicators I1, I2 and backprojection, as functions of the channels' paths."""

from mfmusic.core.imaging.axes import GridSettings, grid_axes
from mfmusic.core.imaging.backprojection import backproject

__all__ = ["GridSettings", "backproject", "grid_axes"]
