"""What a client can ask of the service, each written once for both kinds of client."""

from collections.abc import Mapping
from typing import Any, SupportsFloat, SupportsIndex

import numpy as np
from numpy.typing import ArrayLike

from mfmusic_client._drivers import Operation
from mfmusic_client._steps import Steps, get, post
from mfmusic_client._wire.measurement import Measurement
from mfmusic_client._wire.requests import (
    GridOptions,
    Method,
    MusicOptions,
    RankEstimateRequest,
    ReconstructionRequest,
)
from mfmusic_client._wire.results import RankEstimate, Reconstruction
from mfmusic_client._wire.status import Health


class Operations:
    @Operation
    def health(self) -> Steps[Health]:
        """Ask whether the service is up, and for its version."""
        return get("/healthz", Health)

    @Operation
    def reconstruct(
        self,
        measurement: Measurement | Mapping[str, Any],
        *,
        radius: SupportsFloat,
        center: ArrayLike | None = None,
        method: Method = "auto",
        scatterer_count: SupportsIndex | None = None,
        music: MusicOptions | Mapping[str, Any] | None = None,
        grid: GridOptions | Mapping[str, Any] | None = None,
    ) -> Steps[Reconstruction]:
        """Locate the scatterers within `radius` of `center` [d], by default the origin.

        `method="music"` is the paper's procedure alone. `scatterer_count` and the parameters
        in `music` are estimated when left out. `grid` asks for the indicators on a grid.
        """
        fields = {
            "measurement": measurement,
            "region": {"radius": radius, "center": center},
            "method": method,
            "scatterer_count": scatterer_count,
            "music": music,
            "grid": grid,
        }
        request = ReconstructionRequest.model_validate(_plain(fields))
        return post("/v1/reconstructions", request, Reconstruction)

    @Operation
    def estimate_rank(
        self,
        measurement: Measurement | Mapping[str, Any],
        *,
        radius: SupportsFloat,
        center: ArrayLike | None = None,
        music: MusicOptions | Mapping[str, Any] | None = None,
    ) -> Steps[RankEstimate]:
        """Get the singular values, the gap estimate and the paper's rank sweep, step by step."""
        fields = {
            "measurement": measurement,
            "region": {"radius": radius, "center": center},
            "music": music,
        }
        request = RankEstimateRequest.model_validate(_plain(fields))
        return post("/v1/rank-estimates", request, RankEstimate)


def _plain(value: object) -> object:
    """Replace NumPy's types by Python's, and drop what is None so that its default applies."""
    if isinstance(value, Mapping):
        return {name: _plain(entry) for name, entry in value.items() if entry is not None}
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    return value
