"""The findings of the windows as one ordinary result."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from mfmusic.core.arrays import Floats
from mfmusic.core.diagnostics import Caveat
from mfmusic.core.fit.search.following import continued
from mfmusic.core.geometry.regions import Box
from mfmusic.core.results import Reconstruction, Scatterer
from mfmusic.core.survey import pictures, remarks
from mfmusic.core.survey.cutting import Outline
from mfmusic.core.survey.instrument import joined_instrument, joined_summary
from mfmusic.core.survey.planes import joined_medium, joined_reflectors
from mfmusic.core.survey.seams import Sighting, sightings
from mfmusic.core.survey.window_fit import Findings


def join(outline: Outline, findings: Sequence[Findings | None]) -> Reconstruction:
    """`findings` are those of each window, and None where time ran out before it."""
    found, bounds = [each for each in findings if each], outline.bounds
    missed = [w for w, each in zip(outline.windows, findings, strict=True) if not each]
    # Two fits of one body may differ by a cycle of its echo, which is half a wavelength.
    tolerance, factors = outline.wavelength, _strength_factors(found)
    # A fit lists a body a little beyond the region too, but is least sure of it there.
    is_free = bounds[0] < bounds[1]
    trusted = [
        bool(body.trusted and np.all((body.position == body.position.clip(*bounds))[is_free]))
        for each in found
        for body in each.result.scatterers
    ]
    seen = sightings([e.window for e in found], [e.positions for e in found], tolerance, trusted)

    def body_of(views: list[Sighting]) -> Scatterer:
        number, index = views[0]
        body = found[number].result.scatterers[index]
        return replace(body, strength=float((body.strength or 0.0) * factors[number]))

    shown = len(seen)
    seen = sorted(seen, key=lambda views: -(body_of(views).strength or 0.0))[: outline.count]
    bodies = _continuing([body_of(views) for views in seen], outline)
    numbers = {view: number for number, views in enumerate(seen) for view in views}
    instrument = joined_instrument(found, outline.channels, numbers, bounds)
    caveats = remarks.unsearched(missed, bounds) + remarks.window_caveats(found, bounds)
    caveats += outline.caveats + remarks.outside(instrument.echoes)
    if outline.count not in (None, shown):
        message = (
            f"The data alone show {shown} scatterer(s) in the region, not the {outline.count} "
            "given. In a long scan, none is added to make up the count."
        )
        caveats.append(Caveat("count_differs", message))
    axes, summed = outline.axes, None
    if "backprojection" in outline.indicators:
        summed = pictures.joined_backprojection(found, axes, len(bodies), tolerance)
    return Reconstruction(
        scatterers=bodies,
        fit=joined_summary(found, factors, bool(bodies)),
        imaging=pictures.joined_imaging(found, axes, outline.channels, len(bodies), tolerance),
        caveats=caveats,
        instrument=instrument,
        backprojection=summed,
        medium=joined_medium(found, bounds),
        region=Box(*bounds),
        reflectors=joined_reflectors(found, bounds, tolerance),
    )


def _strength_factors(found: Sequence[Findings]) -> Floats:
    """[windows]. A strength is relative to a window's own pulse; an image's height is not."""
    gains = np.array([np.nan if each.gain is None else each.gain for each in found])
    return gains if np.isnan(gains).all() else gains / (np.nanmedian(gains) or 1.0)


def _continuing(bodies: list[Scatterer], outline: Outline) -> list[Scatterer]:
    """No body is taken to have moved farther than it could have within one window."""
    if outline.expected is None:
        return bodies
    positions = np.reshape([body.position for body in bodies], (-1, outline.bounds.shape[1]))
    unit = 2 * outline.windows[0].margin
    numbers = continued(positions / unit, outline.expected / unit, outline.wavelength / unit)
    return [replace(body, expected_index=n) for body, n in zip(bodies, numbers, strict=True)]
