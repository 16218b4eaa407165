"""The one exception that becomes a problem document."""

from collections.abc import Sequence
from http import HTTPStatus
from typing import Self

from mfmusic_client import FieldProblem, Problem


class Refusal(Exception):
    """A request that cannot be served, and why. It crosses process boundaries intact."""

    def __init__(
        self,
        status: int,
        code: str,
        detail: str,
        errors: Sequence[FieldProblem] = (),
        *,
        retry_after: float | None = None,
    ) -> None:
        super().__init__(status, code, detail, errors)
        self.retry_after = retry_after  # seconds
        self.problem = Problem(
            title=HTTPStatus(status).phrase,
            status=status,
            code=code,
            detail=detail,
            errors=list(errors),
        )

    @classmethod
    def of_field(
        cls, field: str, message: str, *, status: int = 422, code: str = "invalid_request"
    ) -> Self:
        """Blame one field. The message names the cause and the remedy."""
        errors = [FieldProblem(field=field, message=message)]
        return cls(status, code, f"{field}: {message}", errors)

    def __str__(self) -> str:
        return self.problem.detail
