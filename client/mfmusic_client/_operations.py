"""What a client can ask of the service, each written once for both kinds of client."""

from collections.abc import Iterable, Mapping
from typing import Any, SupportsFloat, SupportsIndex

from numpy.typing import ArrayLike

from mfmusic_client._arguments import plain, request_about_region
from mfmusic_client._attachments import PathLike, form_of
from mfmusic_client._drivers import Operation
from mfmusic_client._exchanges import Exchanges, check
from mfmusic_client._steps import Send, Steps
from mfmusic_client._wire.measurement import Measurement, Setup, TimeConvention
from mfmusic_client._wire.plan import Plan, PlanRequest
from mfmusic_client._wire.requests import (
    GridOptions,
    Method,
    MusicOptions,
    RankEstimateRequest,
    ReconstructionRequest,
)
from mfmusic_client._wire.results import RankEstimate, Reconstruction
from mfmusic_client._wire.simulation import (
    Body,
    Pulse,
    ScatteringModel,
    Simulation,
    SimulationRequest,
)
from mfmusic_client._wire.status import Health
from mfmusic_client._wire.uploads import MeasurementUpload, ReadOptions


class Operations(Exchanges):
    @Operation
    def health(self) -> Steps[Health]:
        """Ask whether the service is up, and for its version."""
        return self._read(Send("GET", "/healthz"), Health, is_probe=True)

    @Operation
    def ready(self) -> Steps[bool]:
        """Ask whether the service can take work now: its workers and its store are in order."""
        outcome = yield from self._retries.send(Send("GET", "/readyz"), is_probe=True)
        if outcome.response.status_code == 503:
            return False
        check(outcome.response)
        return True

    @Operation
    def metrics(self) -> Steps[str]:
        """Get the service's metrics, in Prometheus's text format."""
        return (yield from self._send(Send("GET", "/metrics"))).text

    @Operation
    def upload(
        self, /, paths: PathLike | Iterable[PathLike], **options: object
    ) -> Steps[MeasurementUpload]:
        """Have a file, a zip or several files read as a measurement. Nothing is stored.

        A sweep index brings along the Touchstone files that it names in its folder or below.
        `options` are the fields of `ReadOptions`.
        """
        given = ReadOptions.model_validate(plain(options)).model_dump(exclude_none=True)
        pairs = [f"{name}={source}" for name, source in given.pop("mapping", {}).items()]
        query: dict[str, Any] = {name: str(value) for name, value in given.items()}
        query |= {"mapping": pairs} if pairs else {}
        body, content_type = form_of(paths)
        step = Send("POST", "/v1/measurements", body, {"Content-Type": content_type}, query)
        return self._read(step, MeasurementUpload)

    @Operation
    def reconstruct(
        self,
        measurement: Measurement | Mapping[str, Any],
        *,
        radius: SupportsFloat | None = None,
        center: ArrayLike | None = None,
        lower: ArrayLike | None = None,
        upper: ArrayLike | None = None,
        method: Method = "auto",
        scatterer_count: SupportsIndex | None = None,
        music: MusicOptions | Mapping[str, Any] | None = None,
        grid: GridOptions | Mapping[str, Any] | None = None,
        time_budget_s: SupportsFloat | None = None,
    ) -> Steps[Reconstruction]:
        """Locate the scatterers within `radius` of `center` [d], by default the origin.

        The box from `lower` [d] to `upper` [d] may take the place of that ball.
        `method="music"` is the paper's procedure alone. `scatterer_count` and the parameters
        in `music` are estimated when left out. `grid` asks for the indicators on a grid.
        After `time_budget_s` seconds of computing, the search ends with its best model so far.
        """
        request = request_about_region(
            ReconstructionRequest,
            measurement,
            radius=radius,
            center=center,
            lower=lower,
            upper=upper,
            method=method,
            scatterer_count=scatterer_count,
            music=music,
            grid=grid,
            time_budget_s=time_budget_s,
        )
        return self._post_samples("/v1/reconstructions", request, Reconstruction)

    @Operation
    def estimate_rank(
        self,
        measurement: Measurement | Mapping[str, Any],
        *,
        radius: SupportsFloat | None = None,
        center: ArrayLike | None = None,
        lower: ArrayLike | None = None,
        upper: ArrayLike | None = None,
        music: MusicOptions | Mapping[str, Any] | None = None,
    ) -> Steps[RankEstimate]:
        """Get the singular values, the gap estimate and the paper's rank sweep, step by step."""
        request = request_about_region(
            RankEstimateRequest,
            measurement,
            radius=radius,
            center=center,
            lower=lower,
            upper=upper,
            music=music,
        )
        return self._post_samples("/v1/rank-estimates", request, RankEstimate)

    @Operation
    def plan(
        self,
        *,
        radius: SupportsFloat,
        scatterer_count: SupportsIndex,
        resolution: SupportsFloat,
        dimension: SupportsIndex = 3,
        backscatter: bool = False,
        incident_direction: ArrayLike | None = None,
        noise_level: SupportsFloat | None = None,
        wave_speed: SupportsFloat | None = None,
        time_convention: TimeConvention | None = None,
    ) -> Steps[Plan]:
        """Get the frequencies and directions to measure, and how well they can place a body.

        `resolution` is the least distance between bodies that must be told apart. `noise_level`
        is a share of the signal's RMS, by default 0.1. `wave_speed` asks for a sweep in hertz.
        """
        fields = {
            "radius": radius,
            "scatterer_count": scatterer_count,
            "resolution": resolution,
            "dimension": dimension,
            "backscatter": backscatter,
            "incident_direction": incident_direction,
            "noise_level": noise_level,
            "wave_speed": wave_speed,
            "time_convention": time_convention,
        }
        return self._post("/v1/plans", PlanRequest.model_validate(plain(fields)), Plan)

    @Operation
    def simulate(
        self,
        setup: Setup | Mapping[str, Any],
        bodies: Iterable[Body | Mapping[str, Any]],
        *,
        pulse: Pulse | Mapping[str, Any] | None = None,
        model: ScatteringModel = "finite",
        noise: SupportsFloat = 0.0,
        noise_std: SupportsFloat = 0.0,
        seed: SupportsIndex = 0,
    ) -> Steps[Simulation]:
        """Get the measurement that `setup`, or the set-up of a `Measurement`, makes of `bodies`.

        `noise` is a share of the data's Frobenius norm. `noise_std`, in its place, is absolute.
        A `pulse` asks for traces; the set-up then has `wave_speed`, and no sweep.
        """
        fields = {
            "setup": setup,
            "bodies": [plain(body) for body in bodies],
            "pulse": pulse,
            "model": model,
            "noise": noise,
            "noise_std": noise_std,
            "seed": seed,
        }
        request = SimulationRequest.model_validate(plain(fields))
        return self._post("/v1/simulations", request, Simulation)
