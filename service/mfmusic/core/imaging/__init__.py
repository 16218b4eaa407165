"""The indicators I1, I2 and backprojection, as functions of the channels' paths."""

from mfmusic.core.imaging.indicators import GridSettings, backproject, grid_axes

__all__ = ["GridSettings", "backproject", "grid_axes"]
