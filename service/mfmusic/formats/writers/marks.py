"""What is drawn over a view: the region, interfaces, reflectors, scatterers and antennas."""

import math

import numpy as np
from matplotlib.axes import Axes
from matplotlib.markers import MarkerStyle
from matplotlib.patches import Circle, Patch, Rectangle
from matplotlib.patheffects import withStroke

from mfmusic.core.arrays import Floats
from mfmusic.formats.writers.content import Picture
from mfmusic.formats.writers.framing import depths_of
from mfmusic_client import Region

# The page's colours: see web/plot/colours.js and web/styles/theme.css.
ACCENT, PALE = "#d9480f", "#8395a1"
_MARK, _DARK, _DOUBTED, _INTERFACE, _REFLECTOR = (
    "#ff9552",
    "#101828",
    "#d5dce1",
    "#8fd8ff",
    "#f9a8e0",
)
_BEARING_REACH = 0.96  # of the way from a view's centre to its edge
_RING_POINTS = 15
_MOST_NUMBERS = 36  # in one panel; beyond it they would cover each other


def draw_marks(panel: Axes, picture: Picture, plane: tuple[int, int], span: Floats) -> None:
    """`span` [2] is the part of the horizontal axis that the panel shows."""
    if picture.region:
        edge = _outline(picture.region, *plane)
        edge.set(fill=False, ec="white" if picture.maps else PALE, ls="--", lw=1, alpha=0.8)
        panel.add_patch(edge)
    if plane[1] == picture.result.dimension - 1:
        _draw_planes(panel, picture, plane[0])
    _draw_scatterers(panel, picture, plane, span)
    _draw_antennas(panel, picture, plane)


def _draw_planes(panel: Axes, picture: Picture, across: int) -> None:
    medium = picture.result.medium
    for planes, colour, dashes in (
        (medium.layers if medium else (), _INTERFACE, "-"),
        (picture.result.reflectors, _REFLECTOR, "-."),
    ):
        for plane in planes:
            depths = depths_of(plane, picture.view, across)
            outline = [withStroke(linewidth=2.6, foreground=_DARK)]
            panel.plot(picture.view[across], depths, dashes, c=colour, lw=1.3, path_effects=outline)


def _draw_scatterers(panel: Axes, picture: Picture, plane: tuple[int, int], span: Floats) -> None:
    across, up = plane
    shown = [
        (number, scatterer)
        for number, scatterer in enumerate(picture.result.scatterers, 1)
        if picture.strips == 1 or span[0] <= scatterer.position[across] <= span[1]
    ]
    crowding = max(1, math.ceil(len(shown) / _MOST_NUMBERS)) if picture.strips > 1 else 1
    numbered = {n for n, _ in sorted(shown, key=lambda it: it[1].position[across])[::crowding]}
    outline = [withStroke(linewidth=2.6, foreground=_DARK)] if picture.maps else []
    size = max(_RING_POINTS / crowding, 3)
    for number, scatterer in shown:
        x, y = scatterer.position[across], scatterer.position[up]
        is_doubted = scatterer.trusted is False
        colours = (_MARK, _DOUBTED) if picture.maps else (ACCENT, PALE)
        colour = colours[is_doubted]
        # An open mark leaves the peak beneath it visible.
        shape, width = ("D", 0.8 * size) if is_doubted else ("o", size)
        panel.plot(x, y, shape, ms=width, mfc="none", mec=colour, mew=1.3, path_effects=outline)
        if std := scatterer.position_std:
            panel.errorbar(
                x, y, xerr=2 * std[across], yerr=2 * std[up], fmt="none", ecolor=ACCENT, lw=1
            )
        if number in numbered:
            panel.annotate(
                f"{number}{'?' * is_doubted}",
                (x, y),
                xytext=(8, 8) if picture.strips == 1 else (0, 11),
                textcoords="offset points",
                ha="left" if picture.strips == 1 else "center",
                size=10 if picture.strips == 1 else 8,
                color=colour,
                weight="bold",
                path_effects=outline,
            ).set_in_layout(False)


def _draw_antennas(panel: Axes, picture: Picture, plane: tuple[int, int]) -> None:
    x, y = picture.antennas.positions[:, plane].T
    panel.plot(x, y, "v", ms=5, mfc="white", mec=_DARK, mew=0.8)
    view = picture.view[list(plane)]
    upwards = -1 if plane[1] == picture.ruler.depth_axis else 1
    for bearing in picture.antennas.bearings[:, plane]:
        reach = _BEARING_REACH / np.linalg.norm(bearing / (np.ptp(view, axis=1) / 2))
        inwards = MarkerStyle("<").rotated(rad=np.arctan2(upwards * bearing[1], bearing[0]))
        x, y = view.mean(axis=1) + reach * bearing
        panel.plot(x, y, marker=inwards, ms=4, mfc="none", mec=PALE, mew=0.8)


def _outline(region: Region, across: int, up: int) -> Patch:
    if region.lower and region.upper:
        width, height = (region.upper[axis] - region.lower[axis] for axis in (across, up))
        return Rectangle((region.lower[across], region.lower[up]), width, height)
    center = region.center or [0.0] * 3
    return Circle((center[across], center[up]), region.radius or 0)
