"""What a site leaves in doubt, whatever is found in it."""

import numpy as np

from mfmusic.core.diagnostics import Caveat
from mfmusic.core.site.finding import Site


def site_caveats(site: Site) -> list[Caveat]:
    return _beat_signal(site) + _out_of_reach(site)


def _beat_signal(site: Site) -> list[Caveat]:
    message = (
        "Every sample is real, so each sweep was taken for a beat signal, as from an FMCW radar, "
        "and completed by a Hilbert transform. That needs every path to be positive and under "
        "half the wave speed over the frequency step."
    )
    return [Caveat("no_phase", message, "note")] if site.was_real else []


def _out_of_reach(site: Site) -> list[Caveat]:
    """Where every ray is totally reflected, or every echo comes outside the record."""
    data = site.data
    if data.gates is None and not data.geometry.layers:
        return []
    points, some = (
        data.extent.lattice,
        data.with_some_channels(64) if len(data.values) > 1024 else data,
    )
    seen = some.geometry.is_reached(points)
    if some.gates is not None:
        paths = some.geometry.paths(points)
        seen &= (paths > some.gates[:, 0]) & (paths < some.gates[:, 1])
    if (unseen := ~seen.any(axis=1) & data.is_judged(points)).mean() < 0.1:
        return []
    where = ", ".join(
        f"{x:.4g}"
        for x in data.to_user(points[unseen][np.argmin(np.linalg.norm(points[unseen], axis=1))])
    )
    message = (
        f"No recorded ray reaches about {unseen.mean():.0%} of the region, such as ({where}): the "
        "waves are totally reflected on the way, or their echoes arrive outside the traces. A "
        "body there would be missed."
    )
    return [Caveat("out_of_reach", message, "note")]
