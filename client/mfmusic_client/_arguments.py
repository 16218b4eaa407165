"""From the arguments of a method to the fields of a request."""

from collections.abc import Mapping
from typing import Any, TypeVar

import numpy as np
from pydantic import BaseModel

from mfmusic_client._wire.requests import Region

Request = TypeVar("Request", bound=BaseModel)


def request_about_region(model: type[Request], measurement: object, **options: object) -> Request:
    """Any request that searches a measurement. `options` include the fields of its region."""
    region = {name: options.pop(name) for name in Region.model_fields}
    if all(value is None for value in region.values()):
        return model.model_validate(plain({"measurement": measurement, **options}))
    return model.model_validate(plain({"measurement": measurement, "region": region, **options}))


def plain(value: object) -> Any:
    """Replace NumPy's types by Python's, and drop what is None so that its default applies."""
    if isinstance(value, Mapping):
        return {name: plain(entry) for name, entry in value.items() if entry is not None}
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if isinstance(value, list | tuple) and any(
        isinstance(e, np.generic | np.ndarray | Mapping) for e in value
    ):
        return [plain(entry) for entry in value]
    return value
