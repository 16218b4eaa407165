"""How much one request may ask for. Each field is also a setting."""

import math
from typing import Self

from pydantic import BaseModel, Field, PositiveInt


class Limits(BaseModel):
    """Travels with every task, so that a worker on another machine needs no settings."""

    max_body_bytes: PositiveInt = 256 * 2**20
    max_channels: PositiveInt = 200_000
    max_frequencies: PositiveInt = 20_001
    max_samples: PositiveInt = 2_000_000
    max_trace_samples: PositiveInt = Field(
        default=100_000_000, description="Of all the traces of a measurement together."
    )
    max_job_grid_points: PositiveInt = 401**3
    max_inline_grid_points: PositiveInt = 201**3
    max_search_points: PositiveInt = Field(
        default=401**3, description="Of the grid on which the region is searched."
    )
    max_memory_bytes: PositiveInt = Field(
        default=4 * 2**30, description="Of one computation, as estimated before it starts."
    )
    # The service's settings give these their defaults.
    request_time_limit_seconds: float = math.inf
    job_time_limit_seconds: float = math.inf

    def untimed(self) -> Self:
        """For work in the user's own process, which may take as long as they care to wait."""
        return self.model_copy(
            update={"request_time_limit_seconds": math.inf, "job_time_limit_seconds": math.inf}
        )
