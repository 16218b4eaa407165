"""The methods of `Client`. `make async-client` derives those of `AsyncClient` from this file."""

import os
from collections.abc import Callable, Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any, SupportsFloat, SupportsIndex

import numpy as np
from numpy.typing import ArrayLike, NDArray

from mfmusic_client._attachments import PathLike
from mfmusic_client._drivers import SyncDriver
from mfmusic_client._following import Frame, Tracker
from mfmusic_client._operations import Operations
from mfmusic_client._wire.base import IndicatorName
from mfmusic_client._wire.jobs import GridFormat, Job, JobPage, JobRequest, JobStatus, JobSummary
from mfmusic_client._wire.measurement import Measurement, Setup, TimeConvention
from mfmusic_client._wire.plan import Plan
from mfmusic_client._wire.requests import GridOptions, Method, MusicOptions
from mfmusic_client._wire.results import RankEstimate, Reconstruction
from mfmusic_client._wire.simulation import Body, Pulse, ScatteringModel, Simulation
from mfmusic_client._wire.status import Health
from mfmusic_client._wire.uploads import MeasurementUpload


class SyncMethods(SyncDriver):
    _operations: Operations

    def health(self) -> Health:
        """Ask whether the service is up, and for its version."""
        return self._drive(self._operations.health())

    def ready(self) -> bool:
        """Ask whether the service can take work now: its workers and its store are in order."""
        return self._drive(self._operations.ready())

    def metrics(self) -> str:
        """Get the service's metrics, in Prometheus's text format."""
        return self._drive(self._operations.metrics())

    def upload(
        self, /, paths: PathLike | Iterable[PathLike], **options: object
    ) -> MeasurementUpload:
        """Have a file, a zip or several files read as a measurement. Nothing is stored.

        A sweep index brings along the files that it names in its folder or below, and a
        multi-port file the table of ports beside it.
        `options` are the fields of `ReadOptions`.
        """
        return self._drive(self._operations.upload(paths, **options))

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
        expected_positions: ArrayLike | None = None,
        continuation: str | None = None,
    ) -> Reconstruction:
        """Locate the scatterers within `radius` of `center` [d], by default the origin.

        The box from `lower` [d] to `upper` [d] may take the place of that ball. With neither,
        all that the data reach is searched, and the result's `region` says what that was.
        `method="music"` is the paper's procedure alone. `scatterer_count` and the parameters
        in `music` are estimated when left out. `grid` asks for the indicators on a grid.
        After `time_budget_s` seconds of computing, the search ends with its best model so far.
        `expected_positions` [M][d] say where it starts, and do not change what it finds.
        `continuation` is the last frame's, or "" for the first; `follow` passes it on for you.
        """
        return self._drive(
            self._operations.reconstruct(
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
                expected_positions=expected_positions,
                continuation=continuation,
            )
        )

    def follow(
        self,
        frames: Iterable[Measurement | Mapping[str, Any]],
        *,
        radius: SupportsFloat | None = None,
        center: ArrayLike | None = None,
        lower: ArrayLike | None = None,
        upper: ArrayLike | None = None,
        grid: GridOptions | Mapping[str, Any] | None = None,
        time_budget_s: SupportsFloat | None = None,
    ) -> Iterator[Frame]:
        """`reconstruct` each of the `frames` as it comes, starting from what the last one learnt.

        A body keeps its number in `Frame.tracks` for as long as it is seen.
        """
        tracker = Tracker()
        for measurement in frames:
            steps = self._operations.reconstruct(
                measurement,
                radius=radius,
                center=center,
                lower=lower,
                upper=upper,
                grid=grid,
                time_budget_s=time_budget_s,
                expected_positions=tracker.expected_positions,
                continuation=tracker.continuation,
            )
            yield tracker.frame(self._drive(steps))

    def estimate_rank(
        self,
        measurement: Measurement | Mapping[str, Any],
        *,
        radius: SupportsFloat | None = None,
        center: ArrayLike | None = None,
        lower: ArrayLike | None = None,
        upper: ArrayLike | None = None,
        music: MusicOptions | Mapping[str, Any] | None = None,
    ) -> RankEstimate:
        """Get the singular values, the gap estimate and the paper's rank sweep, step by step."""
        return self._drive(
            self._operations.estimate_rank(
                measurement, radius=radius, center=center, lower=lower, upper=upper, music=music
            )
        )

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
    ) -> Plan:
        """Get the frequencies and directions to measure, and how well they can place a body.

        `resolution` is the least distance between bodies that must be told apart. `noise_level`
        is a share of the signal's RMS, by default 0.1. `wave_speed` asks for a sweep in hertz.
        """
        return self._drive(
            self._operations.plan(
                radius=radius,
                scatterer_count=scatterer_count,
                resolution=resolution,
                dimension=dimension,
                backscatter=backscatter,
                incident_direction=incident_direction,
                noise_level=noise_level,
                wave_speed=wave_speed,
                time_convention=time_convention,
            )
        )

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
    ) -> Simulation:
        """Get the measurement that `setup`, or the set-up of a `Measurement`, makes of `bodies`.

        `noise` is a share of the data's Frobenius norm. `noise_std`, in its place, is absolute.
        A `pulse` asks for traces; the set-up then has `wave_speed`, and no sweep.
        """
        return self._drive(
            self._operations.simulate(
                setup, bodies, pulse=pulse, model=model, noise=noise, noise_std=noise_std, seed=seed
            )
        )

    def submit(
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
        expected_positions: ArrayLike | None = None,
        label: str | None = None,
        idempotency_key: str | None = None,
    ) -> Job:
        """Have the service store a `reconstruct` request, and run it in the background.

        Retries never make a second job. To be as safe when the call itself is repeated, give an
        `idempotency_key` of your own: the same key and arguments return the same job.
        """
        return self._drive(
            self._operations.submit(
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
                expected_positions=expected_positions,
                label=label,
                idempotency_key=idempotency_key,
            )
        )

    def job(self, job: JobSummary | str) -> Job:
        """Get the present state of a job, given it or its id, with any result or error."""
        return self._drive(self._operations.job(job))

    def jobs(
        self,
        *,
        status: JobStatus | None = None,
        limit: int | None = None,
        cursor: str | None = None,
    ) -> JobPage:
        """Get a page of jobs, newest first. Its `next_cursor`, as `cursor`, gives the next."""
        return self._drive(self._operations.jobs(status=status, limit=limit, cursor=cursor))

    def iter_jobs(self, *, status: JobStatus | None = None) -> Iterator[JobSummary]:
        """Go through all jobs, newest first. Each page is fetched when it is reached."""
        cursor = None
        while True:
            page = self._drive(self._operations.jobs(status=status, limit=None, cursor=cursor))
            for job in page.jobs:  # noqa: UP028 (An async generator has no `yield from`.)
                yield job
            if (cursor := page.next_cursor) is None:
                return

    def job_request(self, job: JobSummary | str) -> JobRequest:
        """Get the request that a job was made from, with its measurement."""
        return self._drive(self._operations.job_request(job))

    def wait(
        self,
        job: JobSummary | str,
        *,
        progress: Callable[[Job], object] | None = None,
        timeout: float | None = None,
    ) -> Reconstruction:
        """Wait for a job's result, or raise `JobFailedError` or `JobCancelledError`.

        `progress`, a plain function, gets the job whenever its status, stage or progress has
        changed. After `timeout` seconds `WaitTimeoutError` is raised, and the job goes on.
        """
        return self._drive(self._operations.wait(job, progress=progress, timeout=timeout))

    def cancel(self, job: JobSummary | str) -> Job:
        """Stop a job, and keep its record. A job that has finished stays as it is."""
        return self._drive(self._operations.cancel(job))

    def delete(self, job: JobSummary | str) -> None:
        """Remove a job with its request, result and grids, stopping it if need be."""
        return self._drive(self._operations.delete(job))

    def download(
        self,
        job: JobSummary | str,
        indicator: IndicatorName,
        path: str | os.PathLike[str],
        *,
        format: GridFormat | None = None,
    ) -> Path:
        """Stream a job's grid to `path`, which is replaced only once the file is complete.

        `format` is by default the one that the path's suffix names, or else "npy".
        """
        return self._drive(self._operations.download(job, indicator, path, format=format))

    def job_grid(self, job: JobSummary | str, indicator: IndicatorName) -> NDArray[np.float32]:
        """Get a job's grid, of any size, with index [x][y][z]. Its axes are in the result."""
        return self._drive(self._operations.job_grid(job, indicator))
