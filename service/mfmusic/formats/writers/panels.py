"""The two kinds of panel in a picture: a view of the scene, and the singular values."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import LinearSegmentedColormap, LogNorm, Normalize, PowerNorm
from matplotlib.ticker import Formatter, LogLocator, MaxNLocator, NullFormatter

from mfmusic.core.arrays import Floats
from mfmusic.formats.writers.content import HeatMap, Picture
from mfmusic.formats.writers.marks import ACCENT, PALE, draw_marks
from mfmusic.formats.writers.projections import planes_of, stretch_of

_AXIS_NAMES = "xyz"
# The page's colours: see web/plot/colours.js and web/styles/theme.css.
_INK = "#0b6b7a"
_COLOURS = LinearSegmentedColormap.from_list(
    "mfmusic", ["#0d1030", "#1e3a70", "#16708a", "#34a686", "#a0d462", "#fff6aa"]
)
_SLICED_GAMMA = 1.5  # The few channels that suffice in 3-D leave high sidelobes; this dims them.
_NARROWEST_RATIO = 1.5  # Stretched over all colours, the ripple of noise would look like peaks.
_WIDEST_LINEAR_RATIO = 10
_WIDEST_RATIO = 100
_MOST_CURVES = 200
_SINGULAR_FLOOR = 1e-17


def draw_views(panels: list[Axes], picture: Picture, heat: HeatMap | None) -> None:
    """Fill one panel for each plane, or for each strip, with the heat map if there is one."""
    for number, panel in enumerate(panels):
        view, strip = divmod(number, picture.strips)
        plane = picture.planes[view]
        if strip == 0:
            panel.set_title(_title(picture, heat, plane))
        if heat:
            _draw_heat(panel, picture, heat, plane, has_bar=strip == 0)
        else:
            panel.grid(alpha=0.25)
        start, end = picture.view[plane[0]]
        cuts = np.linspace(start, end, picture.strips + 1)
        _draw_scene(panel, picture, plane, cuts[strip : strip + 2])
        if strip < picture.strips - 1:
            panel.set_xlabel("")


def _title(picture: Picture, heat: HeatMap | None, plane: tuple[int, int]) -> str:
    title = heat.title if heat else "Scatterers"
    if picture.result.dimension == 2:
        return title
    hidden, (low, high) = _AXIS_NAMES[3 - sum(plane)], picture.box[3 - sum(plane)]
    along = f"{'maximum' if heat else 'seen'} along {hidden}"
    if heat and heat.is_sliced:
        along = f"slices across {hidden} through the peaks"
    return (
        f"{title}\n{along}"
        if low < high
        else f"{title}\nat {hidden} = {low * picture.ruler.factor:g}"
    )


def _draw_heat(
    panel: Axes, picture: Picture, heat: HeatMap, plane: tuple[int, int], has_bar: bool
) -> None:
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
    if not has_bar:
        return
    place = (1.03, 0, 0.04, 1) if picture.strips == 1 else (1.01, 0, 0.012, 1)
    bar = panel.figure.colorbar(
        image, cax=panel.inset_axes(place), extend="max" if is_cut else "neither"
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


def _draw_scene(panel: Axes, picture: Picture, plane: tuple[int, int], span: Floats) -> None:
    (across, up), ruler = plane, picture.ruler
    draw_marks(panel, picture, plane, span)
    unit = f" ({ruler.unit})" if ruler.unit else ""
    is_depth = up == ruler.depth_axis
    stretch = stretch_of(picture.view, plane, picture.strips)
    panel.set(
        aspect=stretch,
        xlim=span,
        ylim=picture.view[up][::-1] if is_depth else picture.view[up],
        xlabel=_AXIS_NAMES[across] + unit,
        ylabel="depth " * is_depth + _AXIS_NAMES[up] + unit,
    )
    panel.locator_params(nbins=5)
    if picture.strips > 1:
        panel.locator_params(axis="x", nbins=12, steps=[1, 2, 5, 10])
    # Labels stand side by side along the foot, so a narrow panel has room for fewer.
    elif np.ptp(span) < np.ptp(picture.view[up]) * stretch:
        panel.locator_params(axis="x", nbins=4, steps=[1, 2, 5, 10])
    if ruler.factor != 1:
        for axis in (panel.xaxis, panel.yaxis):
            axis.set_major_formatter(
                lambda value, _: Formatter.fix_minus(f"{round(value * ruler.factor, 9):zg}")
            )


def draw_singular_values(panel: Axes, values: Floats, ranks: list[int]) -> None:
    """`values` [J][L + 1] are those of the live channels, and `ranks` [J] those of all."""
    values = np.maximum(values, _SINGULAR_FLOOR)
    numbers = np.arange(1, values.shape[1] + 1)
    shown = values[np.linspace(0, len(values) - 1, min(len(values), _MOST_CURVES), dtype=int)]
    label = f"{len(values)} channels"
    curves = LineCollection(
        [np.column_stack([numbers, row]) for row in shown],
        colors=PALE,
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
        panel.axvline(low + 0.5, color=ACCENT, ls="--", label=f"rank {low}")
    else:
        panel.axvspan(low + 0.5, high + 0.5, color=ACCENT, alpha=0.2, label=f"ranks {low}-{high}")
    panel.set(
        title="Singular values of the Hankel matrices",
        xlabel="number",
        ylabel="share of the largest",
    )
    panel.set_box_aspect(1)
    panel.xaxis.set_major_locator(MaxNLocator(integer=True))
    panel.grid(alpha=0.25)
    panel.legend(loc="upper right", framealpha=0.8, edgecolor="none")
