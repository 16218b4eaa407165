"""The words below a picture that explain its marks."""

from mfmusic.formats.writers.content import Antennas
from mfmusic_client import Reconstruction, Region

MEANINGS = {  # by whether the map has poles
    True: "The MUSIC indicator is bright where a point's echo would fit the channels' signals. "
    "Its height is no measure of a body's strength.",
    False: "The backprojection adds all echoes along each point's paths, so it is bright where "
    "they agree. Faint arcs and ripples are sidelobes, and no bodies.",
}


def key_to_marks(region: Region | None, result: Reconstruction, antennas: Antennas) -> str:
    if not result.scatterers:
        marks = "No scatterer was found."
    elif result.fit:
        marks = "Rings: the fitted positions, strongest first, with bars of ±2 standard deviations."
    else:
        marks = "Rings: the highest peaks of I1."
    if any(scatterer.trusted is False for scatterer in result.scatterers):
        marks += " Grey diamonds with a question mark: scatterers that are doubted."
    if region:
        marks += f" Dashed {'circle' if region.radius else 'line'}: the region searched."
    if result.medium and result.medium.layers:
        marks += " Blue lines: the interfaces between layers."
    if result.reflectors:
        marks += " Pink dash-dotted lines: reflectors, such as a wall."
    if len(antennas.positions):
        marks += " Triangles: the antennas."
    if len(antennas.bearings):
        marks += " Open triangles: the directions of distant antennas."
    return marks
