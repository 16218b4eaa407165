"""What a client can ask of the service, as steps that either kind of client can take."""

from collections.abc import Iterable

from mfmusic_client._arguments import plain, request_about_region
from mfmusic_client._attachments import PathLike, form_of, query_of
from mfmusic_client._exchanges import check
from mfmusic_client._job_operations import JobOperations
from mfmusic_client._steps import Send, Steps
from mfmusic_client._wire.plan import Plan, PlanRequest
from mfmusic_client._wire.requests import (
    RankEstimateRequest,
    ReconstructionRequest,
)
from mfmusic_client._wire.results import RankEstimate, Reconstruction
from mfmusic_client._wire.simulation import (
    Simulation,
    SimulationRequest,
)
from mfmusic_client._wire.status import Health
from mfmusic_client._wire.uploads import MeasurementUpload, ReadOptions


class Operations(JobOperations):
    def health(self) -> Steps[Health]:
        return self._read(Send("GET", "/healthz"), Health, is_probe=True)

    def ready(self) -> Steps[bool]:
        outcome = yield from self._retries.send(Send("GET", "/readyz"), is_probe=True)
        if outcome.response.status_code == 503:
            return False
        check(outcome.response)
        return True

    def metrics(self) -> Steps[str]:
        return (yield from self._send(Send("GET", "/metrics"))).text

    def upload(
        self, /, paths: PathLike | Iterable[PathLike], **options: object
    ) -> Steps[MeasurementUpload]:
        given = ReadOptions.model_validate(plain(options))
        body, content_type = form_of(paths, given)
        query = query_of(given)
        step = Send("POST", "/v1/measurements", body, {"Content-Type": content_type}, query)
        return self._read(step, MeasurementUpload)

    def reconstruct(self, measurement: object, **options: object) -> Steps[Reconstruction]:
        request = request_about_region(ReconstructionRequest, measurement, **options)
        return self._post_samples("/v1/reconstructions", request, Reconstruction)

    def estimate_rank(self, measurement: object, **options: object) -> Steps[RankEstimate]:
        request = request_about_region(RankEstimateRequest, measurement, **options)
        return self._post_samples("/v1/rank-estimates", request, RankEstimate)

    def plan(self, **fields: object) -> Steps[Plan]:
        return self._post("/v1/plans", PlanRequest.model_validate(plain(fields)), Plan)

    def simulate(
        self, setup: object, bodies: Iterable[object], **options: object
    ) -> Steps[Simulation]:
        fields = {"setup": setup, "bodies": [plain(body) for body in bodies], **options}
        request = SimulationRequest.model_validate(plain(fields))
        return self._post("/v1/simulations", request, Simulation)
