"""A typed client for the mfmusic service, and the documents that the two exchange."""

from mfmusic_client._clients import AsyncClient, Client
from mfmusic_client._errors import (
    InvalidRequestError,
    MfmusicError,
    NotFoundError,
    ProblemError,
    ServerError,
    ServiceConnectionError,
    ServiceTimeoutError,
    TooLargeError,
    UnexpectedReplyError,
)
from mfmusic_client._version import __version__
from mfmusic_client._wire.jobs import Job, JobPage, JobRequest, JobSummary
from mfmusic_client._wire.measurement import ComplexMatrix, Measurement, Setup
from mfmusic_client._wire.plan import Plan, PlanRequest
from mfmusic_client._wire.requests import (
    GridOptions,
    MusicOptions,
    RankEstimateRequest,
    ReconstructionRequest,
    Region,
)
from mfmusic_client._wire.results import (
    Fit,
    Grid,
    Indicator,
    Indicators,
    MusicParameters,
    Peak,
    RankEstimate,
    RankSweepStep,
    Reconstruction,
    ResultWarning,
    Scatterer,
)
from mfmusic_client._wire.simulation import Body, Simulation, SimulationRequest
from mfmusic_client._wire.status import FieldProblem, Health, Problem

__all__ = [
    "AsyncClient",
    "Body",
    "Client",
    "ComplexMatrix",
    "FieldProblem",
    "Fit",
    "Grid",
    "GridOptions",
    "Health",
    "Indicator",
    "Indicators",
    "InvalidRequestError",
    "Job",
    "JobPage",
    "JobRequest",
    "JobSummary",
    "Measurement",
    "MfmusicError",
    "MusicOptions",
    "MusicParameters",
    "NotFoundError",
    "Peak",
    "Plan",
    "PlanRequest",
    "Problem",
    "ProblemError",
    "RankEstimate",
    "RankEstimateRequest",
    "RankSweepStep",
    "Reconstruction",
    "ReconstructionRequest",
    "Region",
    "ResultWarning",
    "Scatterer",
    "ServerError",
    "ServiceConnectionError",
    "ServiceTimeoutError",
    "Setup",
    "Simulation",
    "SimulationRequest",
    "TooLargeError",
    "UnexpectedReplyError",
    "__version__",
]
