"""From a request's bytes to its wire model."""

import codecs
import re
from typing import TypeVar

from pydantic import BaseModel, ValidationError

from mfmusic.errors import Refusal
from mfmusic.formats.sizes import admit_text
from mfmusic.formats.validation import refusal_of
from mfmusic.limits import Limits

Model = TypeVar("Model", bound=BaseModel)

_OPENING = re.compile(rb"\s*\{")


def parse(model: type[Model], body: bytes, limits: Limits) -> Model:
    """Validate JSON, or raise a 422 that names each field at fault and never echoes a value."""
    admit_text(body, limits)
    if body.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        raise Refusal.of_field("body", "this is UTF-16, as PowerShell's > writes; save it as UTF-8")
    body = body.removeprefix(codecs.BOM_UTF8)
    if not _OPENING.match(body):
        raise Refusal.of_field(
            "body",
            "this is no JSON object. Over HTTP, send the request itself (curl --data-binary "
            "@request.json); forms and measurement files go to /v1/measurements",
        )
    try:
        return model.model_validate_json(body)
    except ValidationError as error:
        raise refusal_of(error) from None
