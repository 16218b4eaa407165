"""The two kinds of panel in a picture: a view of the scene, and the singular values."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import LinearSegmentedColormap, LogNorm, Normalize, PowerNorm
from matplotlib.markers import MarkerStyle
from matplotlib.patches import Circle, Patch, Rectangle
from matplotlib.patheffects import withStroke
from matplotlib.ticker import LogLocator, MaxNLocator, NullFormatter

from mfmusic.core.arrays import Floats
from mfmusic.formats.writers.content import HeatMap, Picture
from mfmusic.formats.writers.projections import planes_of, stretch_of
from mfmusic_client import Region

_AXIS_NAMES = "xyz"
# The page's colours: see web/plot/colours.js and web/styles/theme.css.
_MARK, _DARK, _INK, _ACCENT, _PALE = "#ff9552", "#101828", "#0b6b7a", "#d9480f", "#8395a1"
_COLOURS = LinearSegmentedColormap.from_list(
    "mfmusic", ["#0d1030", "#1e3a70", "#16708a", "#34a686", "#a0d462", "#fff6aa"]
)
_SLICED_GAMMA = 1.5  # The few channels that suffice in 3-D leave high sidelobes; this dims them.
_BEARING_REACH = 0.96  # of the way from a view's centre to its edge
_NARROWEST_RATIO = 1.5  # Stretched over all colours, the ripple of noise would look like peaks.
_WIDEST_LINEAR_RATIO = 10
_WIDEST_RATIO = 100
_MOST_CURVES = 200
_SINGULAR_FLOOR = 1e-17


def draw_views(panels: list[Axes], picture: Picture, heat: HeatMap | None) -> None:
    """Fill one panel for each plane, with the heat map if there is one."""
    for panel, plane in zip(panels, picture.planes, strict=True):
        title = heat.title if heat else "Scatterers"
        if picture.result.dimension == 3:
            hidden, (low, high) = _AXIS_NAMES[3 - sum(plane)], picture.box[3 - sum(plane)]
            along = f"{'maximum' if heat else 'seen'} along {hidden}"
            if heat and heat.is_sliced:
                along = f"slices across {hidden} through the peaks"
            title += f"\n{along}" if low < high else f"\nat {hidden} = {low:g}"
        panel.set_title(title)
        if heat:
            _draw_heat(panel, picture, heat, plane)
        else:
            panel.grid(alpha=0.25)
        _draw_scene(panel, picture, plane, on_heat=heat is not None)


def _draw_heat(panel: Axes, picture: Picture, heat: HeatMap, plane: tuple[int, int]) -> None:
    number = planes_of(picture.result.dimension).index(plane)
    edges = picture.box + np.outer(heat.margins, [-1, 1])
    left, right, bottom, top = edges[list(plane)].ravel()
    norm, is_cut = _colour_scale(heat)
    image = panel.imshow(
        heat.views[number].T,  # An image's first index runs along the vertical axis.
        origin="lower",
        extent=(left, right, bottom, top),
        cmap=_COLOURS,
        norm=norm,
        # A pole may fill one cell alone, which smoothing would dim.
        interpolation="nearest" if heat.has_poles else "bilinear",
    )
    bar = panel.figure.colorbar(
        image, cax=panel.inset_axes((1.03, 0, 0.04, 1)), extend="max" if is_cut else "neither"
    )
    is_logarithmic = isinstance(norm, LogNorm)
    bar.set_label(heat.quantity + (" (logarithmic)" if is_logarithmic else ""))
    if is_logarithmic:
        bar.ax.yaxis.set_major_locator(LogLocator(subs=(1, 3)))
        bar.ax.yaxis.set_major_formatter("{x:g}")
        bar.ax.yaxis.set_minor_formatter(NullFormatter())


def _colour_scale(heat: HeatMap) -> tuple[Normalize, bool]:
    """One scale for all views, and whether it cuts the highest values off."""
    lowest = min(float(view.min()) for view in heat.views)
    highest = max(float(view.max()) for view in heat.views)
    if not heat.has_poles:
        return PowerNorm(_SLICED_GAMMA if heat.is_sliced else 1, 0, highest or 1), False
    if lowest <= 0 or highest <= _WIDEST_LINEAR_RATIO * lowest:
        return Normalize(lowest, max(highest, _NARROWEST_RATIO * lowest)), False
    # One grid point on a noise-free peak would otherwise leave all else black.
    ceiling = _WIDEST_RATIO * lowest
    return LogNorm(lowest, min(highest, ceiling)), highest > ceiling


def _draw_scene(panel: Axes, picture: Picture, plane: tuple[int, int], on_heat: bool) -> None:
    across, up = plane
    colour = _MARK if on_heat else _ACCENT
    outline = [withStroke(linewidth=2.6, foreground=_DARK)] if on_heat else []
    edge = _outline(picture.region, across, up)
    edge.set(fill=False, ec="white" if on_heat else _PALE, ls="--", lw=1, alpha=0.8)
    panel.add_patch(edge)
    for number, scatterer in enumerate(picture.result.scatterers, 1):
        x, y = scatterer.position[across], scatterer.position[up]
        # An open ring leaves the peak beneath it visible.
        panel.plot(x, y, "o", ms=15, mfc="none", mec=colour, mew=1.3, path_effects=outline)
        if std := scatterer.position_std:
            panel.errorbar(
                x, y, xerr=2 * std[across], yerr=2 * std[up], fmt="none", ecolor=_ACCENT, lw=1
            )
        panel.annotate(
            str(number),
            (x, y),
            xytext=(8, 8),
            textcoords="offset points",
            color=colour,
            weight="bold",
            path_effects=outline,
        ).set_in_layout(False)
    _draw_antennas(panel, picture, plane)
    unit = f" ({picture.unit})" if picture.unit else ""
    panel.set(
        aspect=stretch_of(picture.view, plane),
        xlim=picture.view[across],
        ylim=picture.view[up],
        xlabel=_AXIS_NAMES[across] + unit,
        ylabel=_AXIS_NAMES[up] + unit,
    )
    panel.locator_params(nbins=5)
    # Labels stand side by side along the foot, so a narrow panel has room for fewer.
    width, height = np.ptp(picture.view[[across, up]], axis=1)
    if width < height * stretch_of(picture.view, plane):
        panel.locator_params(axis="x", nbins=4, steps=[1, 2, 5, 10])


def _draw_antennas(panel: Axes, picture: Picture, plane: tuple[int, int]) -> None:
    x, y = picture.antennas.positions[:, plane].T
    panel.plot(x, y, "v", ms=5, mfc="white", mec=_DARK, mew=0.8)
    view = picture.view[list(plane)]
    for bearing in picture.antennas.bearings[:, plane]:
        reach = _BEARING_REACH / np.linalg.norm(bearing / (np.ptp(view, axis=1) / 2))
        inwards = MarkerStyle("<").rotated(rad=np.arctan2(bearing[1], bearing[0]))
        x, y = view.mean(axis=1) + reach * bearing
        panel.plot(x, y, marker=inwards, ms=4, mfc="none", mec=_PALE, mew=0.8)


def _outline(region: Region, across: int, up: int) -> Patch:
    if region.lower and region.upper:
        width, height = (region.upper[axis] - region.lower[axis] for axis in (across, up))
        return Rectangle((region.lower[across], region.lower[up]), width, height)
    center = region.center or [0.0] * 3
    return Circle((center[across], center[up]), region.radius or 0)


def draw_singular_values(panel: Axes, values: Floats, ranks: list[int]) -> None:
    """`values` [J][L + 1] are those of the live channels, and `ranks` [J] those of all."""
    values = np.maximum(values, _SINGULAR_FLOOR)
    numbers = np.arange(1, values.shape[1] + 1)
    shown = values[np.linspace(0, len(values) - 1, min(len(values), _MOST_CURVES), dtype=int)]
    label = f"{len(values)} channels"
    curves = LineCollection(
        [np.column_stack([numbers, row]) for row in shown],
        colors=_PALE,
        linewidths=0.7,
        alpha=max(0.25, min(0.8, 12 / len(shown))),
        label=label if len(shown) == len(values) else f"{len(shown)} of {label}",
    )
    panel.set_yscale("log")
    panel.add_collection(curves)
    panel.plot(numbers, np.median(values, axis=0), "o-", color=_INK, ms=4, label="median")
    used = [rank for rank in ranks if rank] or [0]
    low, high = min(used), max(used)
    if low == high:
        panel.axvline(low + 0.5, color=_ACCENT, ls="--", label=f"rank {low}")
    else:
        panel.axvspan(low + 0.5, high + 0.5, color=_ACCENT, alpha=0.2, label=f"ranks {low}-{high}")
    panel.set(
        title="Singular values of the Hankel matrices",
        xlabel="number",
        ylabel="share of the largest",
    )
    panel.set_box_aspect(1)
    panel.xaxis.set_major_locator(MaxNLocator(integer=True))
    panel.grid(alpha=0.25)
    panel.legend(loc="upper right", framealpha=0.8, edgecolor="none")
