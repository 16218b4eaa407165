"""From a request's bytes to its wire model."""

from typing import TypeVar

from pydantic import BaseModel, ValidationError

from mfmusic.formats.sizes import admit_text
from mfmusic.formats.validation import refusal_of
from mfmusic.limits import Limits

Model = TypeVar("Model", bound=BaseModel)

_BYTE_ORDER_MARK = b"\xef\xbb\xbf"


def parse(model: type[Model], body: bytes, limits: Limits) -> Model:
    """Validate JSON, or raise a 422 that names each field at fault and never echoes a value."""
    admit_text(body, limits)
    try:
        return model.model_validate_json(body.removeprefix(_BYTE_ORDER_MARK))
    except ValidationError as error:
        raise refusal_of(error) from None
