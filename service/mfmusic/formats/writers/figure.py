"""Lay a picture's panels out, and save it. Importing this loads Matplotlib, which is slow."""

import io
import textwrap
import warnings

import numpy as np
from matplotlib import style
from matplotlib.figure import Figure

from mfmusic.formats.writers.content import Picture
from mfmusic.formats.writers.panels import draw_singular_values, draw_views
from mfmusic.formats.writers.projections import stretch_of

_PANEL_INCHES = (5.3, 4.5)
_LONE_PANEL_INCHES = (7.4, 5.8)
_LABEL_INCHES = (1.9, 0.9)  # of a panel: its axes' labels, title and colour bar
_STRIP_INCHES = 13.0
_STRIP_LABEL_INCHES = (1.8, 0.5)
_LINE_INCHES = 0.17
_CHARACTERS_AN_INCH = 13.5  # of the caption
_DOTS_PER_INCH = 120
# "default" sets the user's matplotlibrc aside, which may flip images or hand text to LaTeX.
_STYLE = ["default", {"axes.titlesize": 11, "axes.edgecolor": "#586873", "svg.fonttype": "none"}]


def render(picture: Picture, file_format: str = "png") -> bytes:
    """The picture as a file: "png", "svg" or "pdf"."""
    with style.context(_STYLE), warnings.catch_warnings(), io.BytesIO() as file:  # type: ignore[arg-type]
        warnings.filterwarnings("ignore", "Glyph .* missing")  # It is drawn as a box.
        compose(picture).savefig(file, format=file_format)
        return file.getvalue()


def compose(picture: Picture) -> Figure:
    """The views of each heat map in turn, then the singular values."""
    views = len(picture.planes) * picture.strips
    music = picture.result.music
    count = views * max(1, len(picture.maps)) + (picture.singular_values is not None)
    columns = count if count <= 3 else -(-count // 2)
    panel_width, panel_height = _lone_panel_inches(picture) if count == 1 else _PANEL_INCHES
    if picture.strips > 1:
        columns, panel_width = 1, _STRIP_INCHES
        panel_height = _needed_height(picture, panel_width, _STRIP_LABEL_INCHES) + 0.5 / count
    rows = -(-count // columns)
    characters = int(_CHARACTERS_AN_INCH * columns * panel_width)
    caption = [line for note in picture.notes for line in textwrap.wrap(note, characters)]
    height = rows * panel_height + _LINE_INCHES * len(caption) + 0.4
    figure = Figure((columns * panel_width, height), _DOTS_PER_INCH)
    figure.set_layout_engine("constrained", w_pad=0.12, h_pad=0.06)
    # Two maps in 3-D take a row each, and the singular values end the second.
    places = [1, 2, 3, 5, 6, 7, 8] if (count, columns) == (7, 4) else range(1, count + 1)
    panels = [figure.add_subplot(rows, columns, place) for place in places]
    for number, heat in enumerate(picture.maps):
        draw_views(panels[number * views : (number + 1) * views], picture, heat)
    if not picture.maps:
        draw_views(panels[:views], picture, None)
    if music and picture.singular_values is not None:
        draw_singular_values(panels[-1], picture.singular_values, music.ranks)
    title = _one_line(picture.title, int(7.5 * columns * panel_width))
    figure.suptitle(title, x=0.01, ha="left", size=13, weight="bold", parse_math=False)
    figure.supxlabel(
        "\n".join(caption), x=0.01, ha="left", size=9, color="#444444", parse_math=False
    )
    return figure


def _lone_panel_inches(picture: Picture) -> tuple[float, float]:
    """No higher than its view needs, so that a long scan leaves no blank above and below."""
    width, height = _LONE_PANEL_INCHES
    return width, min(height, _needed_height(picture, width, _LABEL_INCHES))


def _needed_height(picture: Picture, width: float, labels: tuple[float, float]) -> float:
    (plane,) = picture.planes
    across, up = np.ptp(picture.view[list(plane)], axis=1)
    tallness = stretch_of(picture.view, plane, picture.strips) * picture.strips * up / across
    return float((width - labels[0]) * tallness + labels[1])


def _one_line(text: str, longest: int) -> str:
    """Without control characters or a file name's undecodable bytes, shortened in the middle."""
    text = "".join(letter if letter.isprintable() else " " for letter in text)
    half = longest // 2
    return text if len(text) <= longest else f"{text[: half - 1]}…{text[-half:]}"
