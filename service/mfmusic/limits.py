"""How much one request may ask for. Each field is also a setting."""

from pydantic import BaseModel, Field, PositiveInt


class Limits(BaseModel):
    """Travels with every task, so that a worker on another machine needs no settings."""

    max_body_bytes: PositiveInt = 128 * 2**20
    max_channels: PositiveInt = 20_000
    max_frequencies: PositiveInt = 20_001
    max_samples: PositiveInt = 2_000_000
    max_trace_samples: PositiveInt = Field(
        default=20_000_000, description="Of all the traces of a measurement together."
    )
    max_job_grid_points: PositiveInt = 401**3
    max_inline_grid_points: PositiveInt = 201**3
    max_search_points: PositiveInt = Field(
        default=401**3, description="Of the grid on which the region is searched."
    )
