"""Pydantic's errors in the words of a problem document."""

from pydantic import ValidationError
from pydantic_core import ErrorDetails

from mfmusic.errors import Refusal
from mfmusic_client import FieldProblem
from mfmusic_client._wire.base import FieldError

_MOST_ERRORS = 10
_LONGEST_FIELD = 200
_TAGS = ("<parts>", "<packed>", "<rows>", "<one>", "<each>")
_MESSAGES = {
    "extra_forbidden": "unknown field; check its spelling against /docs",
    "missing": "this field is required",
    "finite_number": "NaN and infinity are not allowed; give a finite number",
}


def refusal_of(error: ValidationError) -> Refusal:
    """The 422 that names each field at fault and never echoes a value."""
    details = error.errors(include_url=False, include_input=False)[:_MOST_ERRORS]
    problems = [_describe(detail) for detail in details]
    summary = "; ".join(f"{problem.field}: {problem.message}" for problem in problems)
    return Refusal(422, "invalid_request", summary, problems)


def _describe(detail: ErrorDetails) -> FieldProblem:
    # Pydantic puts the name of a union's branch into the path; users know only the fields.
    path = [str(part) for part in detail["loc"] if not _is_union_branch(part)]
    message = _MESSAGES.get(detail["type"], detail["msg"])
    cause = detail.get("ctx", {}).get("error")
    if isinstance(cause, FieldError):
        path.append(cause.field)
    if isinstance(cause, ValueError):  # Without pydantic's "Value error, ".
        message = str(cause)
    return FieldProblem(field=".".join(path)[:_LONGEST_FIELD] or "body", message=message)


def _is_union_branch(part: str | int) -> bool:
    return isinstance(part, str) and part.startswith(("constrained-", "list[", "function-", *_TAGS))
