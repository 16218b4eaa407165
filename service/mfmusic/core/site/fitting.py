"""The fit of the bodies, together with what the request left open about their medium."""

from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from mfmusic.core.arrays import Floats
from mfmusic.core.diagnostics import Caveat
from mfmusic.core.fit.locating import Located, locate
from mfmusic.core.fit.verdict.doubts import with_verdicts
from mfmusic.core.learnt import OutdatedError
from mfmusic.core.site.contradictions import checked
from mfmusic.core.site.finding import Site
from mfmusic.core.site.multiples import are_ghosts
from mfmusic.core.site.refit import refitted
from mfmusic.core.site.separation import with_antennas_apart
from mfmusic.core.site.uncertainty import moved, open_ranges

_REFITTED = 0.02  # of a speed
_FAR_BETTER, _AS_GOOD = 0.5, 1.1  # of a residual
_NAMED_MISTAKES = {
    "reversed_incidence",
    "wrong_time_convention",
    "channels_out_of_order",
    "long_pulse",
}


class SiteFit(NamedTuple):
    site: Site  # on whose data the bodies were last fitted
    located: Located
    x: Floats  # [P], the unknowns as refined
    covariance: Floats  # [P][P]


def fit_site(site: Site, count: int | None, deadline: float, expected: Floats | None) -> SiteFit:
    """`expected` [M][d] are the user's positions."""
    fitted = _fitted(site, count, deadline, expected)
    if len(site.x) and _has_moved_far(fitted):
        if site.learnt:
            raise OutdatedError
        positions = np.array([body.position for body in fitted.located.scatterers])
        fitted = _fitted(site.at(fitted.x), count, deadline, positions)
    site, located, x, covariance = fitted
    codes = {caveat.code for caveat in located.caveats}
    bodies, caveats = located.scatterers, located.caveats
    if not codes & _NAMED_MISTAKES:
        bodies, contradicted = checked(
            site, located.wavefronts, bodies, bool(codes & {"poor_fit", "clutter"}), deadline
        )
        contradicted = contradicted or _antennas_apart(site, located, deadline)
        if contradicted:
            bodies, located = with_verdicts(bodies, contradicted), replace(located, learnt=None)
            caveats = contradicted + [
                c for c in caveats if c.code not in ("outside_region", "clutter")
            ]
    if site.unknowns and len(x):
        caveats = caveats + open_ranges(site.unknowns, covariance)
    return fitted._replace(located=replace(located, scatterers=bodies, caveats=caveats))


def _fitted(site: Site, count: int | None, deadline: float, expected: Floats | None) -> SiteFit:
    starts = None if expected is None else site.data.from_user(expected)
    located = locate(site.data, count, deadline, starts, partial(are_ghosts, site), site.learnt)
    if not site.unknowns or not len(site.x):
        return SiteFit(site, located, site.x, np.empty((0, 0)))
    x, covariance = site.x, np.diag(site.unknowns.prior[1] ** 2)
    if located.wavefronts:
        refit = refitted(site.unknowns, x, located.wavefronts)
        x, covariance = refit.x, refit.covariance
    return SiteFit(
        site,
        replace(located, scatterers=moved(site, x, covariance, located.scatterers)),
        x,
        covariance,
    )


def _antennas_apart(site: Site, located: Located, deadline: float) -> list[Caveat]:
    """Focus alone hardly shows it, since the bodies' depths make up for most of it."""
    bodies = located.scatterers
    if site.learnt or not bodies or not (found := with_antennas_apart(site, bodies)):
        return []
    points = np.array([body.position for body in bodies])
    other, caveat = found
    rival = locate(other.data, None, deadline, other.data.from_user(points))
    own, its = located.summary, rival.summary
    # Free shapes may have taken up the misfit, and then it is enough to do as well without them.
    is_simpler = its.amplitude_model == "point" != own.amplitude_model
    is_better = its.noise_std**2 < own.noise_std**2 * (_AS_GOOD if is_simpler else _FAR_BETTER)
    return [caveat] if is_better and len(rival.scatterers) <= len(located.scatterers) else []


def _has_moved_far(fitted: SiteFit) -> bool:
    """Whether the bodies were fitted so far out of focus that their count may be wrong."""
    unknowns, fronts = fitted.site.unknowns, fitted.located.wavefronts
    if not unknowns or not fronts or not fitted.located.scatterers:
        return False
    changes = np.abs(fitted.x - fitted.site.x)
    is_late = unknowns.has_delay and (
        fronts.is_delay_resolved or changes[-1] > unknowns.record.band.cell_s
    )
    return bool(is_late or changes[: len(unknowns.ranged)].max(initial=0) > _REFITTED)
