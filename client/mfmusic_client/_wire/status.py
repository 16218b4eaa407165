"""How the service reports on itself and on a request that it did not serve."""

from pydantic import Field

from mfmusic_client._wire.base import ReplyModel, omissible


class Health(ReplyModel):
    """The reply of `GET /healthz`."""

    status: str
    version: str


class FieldProblem(ReplyModel):
    """What is wrong with one field of a request."""

    field: str = Field(description="A dotted path, such as measurement.far_field.real.3")
    message: str


class Problem(ReplyModel):
    """An RFC 9457 problem document."""

    type: str = "about:blank"
    title: str
    status: int
    detail: str = Field(description="The cause and the remedy.")
    code: str = Field(description="A stable name for programs to test.")
    errors: list[FieldProblem] = Field(default_factory=list)
    file_holds: dict[str, str] | None = omissible(
        "Of a refused file: its columns or variables, each with its shape or meaning, or with ''."
    )
    mapping_names: list[str] | None = omissible(
        "The names that the option `mapping` takes for that file. One that is missing is also in "
        "`errors`, as mapping.NAME."
    )
