"""A typed client for the mfmusic service, and the documents that the two exchange."""

from mfmusic_client._clients import AsyncClient, Client
from mfmusic_client._errors import (
    AccessError,
    ConflictError,
    InvalidRequestError,
    JobCancelledError,
    JobFailedError,
    MfmusicError,
    NotFoundError,
    ProblemError,
    ServerError,
    ServiceBusyError,
    ServiceConnectionError,
    ServiceTimeoutError,
    TooLargeError,
    UnexpectedReplyError,
    WaitTimeoutError,
)
from mfmusic_client._following import Frame
from mfmusic_client._version import __version__
from mfmusic_client._wire.arrays import ComplexMatrix, PackedArray
from mfmusic_client._wire.instrument import Echo, Instrument, InstrumentResponse
from mfmusic_client._wire.jobs import Job, JobPage, JobRequest, JobSummary
from mfmusic_client._wire.measurement import Measurement, Setup, Traces
from mfmusic_client._wire.medium import FoundLayer, Layer, Medium, Reflector
from mfmusic_client._wire.plan import Plan
from mfmusic_client._wire.requests import GridOptions, MusicOptions, ReconstructionRequest, Region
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
from mfmusic_client._wire.simulation import Body, Pulse, Simulation
from mfmusic_client._wire.status import FieldProblem, Health, Problem
from mfmusic_client._wire.uploads import MeasurementUpload, ReadOptions

__all__ = [
    "AccessError",
    "AsyncClient",
    "Body",
    "Client",
    "ComplexMatrix",
    "ConflictError",
    "Echo",
    "FieldProblem",
    "Fit",
    "FoundLayer",
    "Frame",
    "Grid",
    "GridOptions",
    "Health",
    "Indicator",
    "Indicators",
    "Instrument",
    "InstrumentResponse",
    "InvalidRequestError",
    "Job",
    "JobCancelledError",
    "JobFailedError",
    "JobPage",
    "JobRequest",
    "JobSummary",
    "Layer",
    "Measurement",
    "MeasurementUpload",
    "Medium",
    "MfmusicError",
    "MusicOptions",
    "MusicParameters",
    "NotFoundError",
    "PackedArray",
    "Peak",
    "Plan",
    "Problem",
    "ProblemError",
    "Pulse",
    "RankEstimate",
    "RankSweepStep",
    "ReadOptions",
    "Reconstruction",
    "ReconstructionRequest",
    "Reflector",
    "Region",
    "ResultWarning",
    "Scatterer",
    "ServerError",
    "ServiceBusyError",
    "ServiceConnectionError",
    "ServiceTimeoutError",
    "Setup",
    "Simulation",
    "TooLargeError",
    "Traces",
    "UnexpectedReplyError",
    "WaitTimeoutError",
    "__version__",
]
