"""A picture of traces or sweeps as they were recorded. Importing this loads Matplotlib."""

import io
import textwrap
import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib import colormaps, style
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter, MaxNLocator
from numpy.typing import NDArray

from mfmusic.core.arrays import Floats

_MOST_DRAWN = 2000  # samples along either axis
_CLIPPED_SHARE = 0.04  # so that the direct wave does not hide the echoes
_DECIBELS = 50
_CAPTION_CHARACTERS = 140


@dataclass(frozen=True)
class Axis:
    label: str
    values: Floats
    unit: str | None = None  # "s" or "Hz", to which the ticks add a prefix


@dataclass(frozen=True)
class Recorded:
    title: str
    samples: NDArray[Any]  # [J][N], real for traces and complex for sweeps
    channels: Axis  # [J]
    along: Axis  # [N], times or frequencies
    caption: list[str]


def render(recorded: Recorded, file_format: str) -> bytes:
    """The picture as a file: "png", "svg" or "pdf"."""
    with style.context("default"), warnings.catch_warnings(), io.BytesIO() as file:
        warnings.filterwarnings("ignore", "Glyph .* missing")
        compose(recorded).savefig(file, format=file_format)
        return file.getvalue()


def compose(recorded: Recorded) -> Figure:
    """Traces beside the middle one of them; for sweeps, the magnitude beside the phase."""
    caption = [row for line in recorded.caption for row in textwrap.wrap(line, _CAPTION_CHARACTERS)]
    figure = Figure((10, 5.6 + 0.17 * len(caption)), 120, layout="constrained")
    samples = recorded.samples
    is_sweep = np.iscomplexobj(samples)
    left, right = figure.subplots(1, 2, sharey=True, width_ratios=[1 if is_sweep else 5, 1])
    if is_sweep:
        sizes = np.abs(samples)
        floor = (np.nanmax(sizes) or 1) * 10 ** (-_DECIBELS / 20)
        _draw(left, recorded, 20 * np.log10(np.maximum(sizes, floor)), "magnitude (dB)", "viridis")
        _draw(right, recorded, np.angle(samples, deg=True), "phase (°)", "twilight", 180)
    else:
        traces = samples.astype(float)
        traces -= np.median(traces, axis=1, keepdims=True)
        most = np.nanquantile(np.abs(traces), 1 - _CLIPPED_SHARE) or np.nanmax(np.abs(traces))
        _draw(left, recorded, traces, "amplitude, less each trace's offset", "gray", most or 1)
        live = np.flatnonzero(np.isfinite(traces[:, 0]))
        middle = live[len(live) // 2]
        right.plot(traces[middle], recorded.along.values, color="#1f4e79", linewidth=0.8)
        right.set_xlabel(f"trace {middle + 1}")
        right.xaxis.set_major_locator(MaxNLocator(2, symmetric=True))
        left.invert_yaxis()
    left.set_ylabel(recorded.along.label)
    if recorded.along.unit:
        left.yaxis.set_major_formatter(EngFormatter(recorded.along.unit))
    figure.suptitle(recorded.title, x=0.01, ha="left", size=13, weight="bold", parse_math=False)
    figure.supxlabel(
        "\n".join(caption), x=0.01, ha="left", size=9, color="#444444", parse_math=False
    )
    return figure


def _draw(
    axes: Axes,
    recorded: Recorded,
    values: Floats,
    label: str,
    colours: str,
    most: float | None = None,
) -> None:
    """`values` [J][N], with the channels across. A dead trace is red."""
    across, along = (1 + size // _MOST_DRAWN for size in values.shape)
    mesh = axes.pcolormesh(
        recorded.channels.values[::across],
        recorded.along.values[::along],
        values[::across, ::along].T,
        shading="nearest",
        cmap=colormaps[colours].with_extremes(bad="#c0392b"),
        vmin=None if most is None else -most,
        vmax=most,
        rasterized=True,
    )
    axes.set_xlabel(recorded.channels.label)
    if recorded.channels.label == "channel":
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    axes.figure.colorbar(
        mesh, ax=axes, label=label, location="top", aspect=40, shrink=0.7, ticks=MaxNLocator(5)
    )
