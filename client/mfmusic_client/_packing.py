"""A sweep's matrices between lists and packed arrays. Neither way changes a value."""

from collections.abc import Callable
from typing import TypeVar

import numpy as np

from mfmusic_client._wire.arrays import ComplexMatrix, PackedArray
from mfmusic_client._wire.requests import RankEstimateRequest

Request = TypeVar("Request", bound=RankEstimateRequest)


def packed(request: Request) -> Request:
    """With every sample packed, in single precision where that holds it exactly."""
    request = _converted(request, ("far_field", "samples", "background"), _pack)
    if traces := request.measurement.traces:  # `_converted` made the measurement a copy.
        request.measurement.traces = traces.model_copy(update={"values": _pack(traces.values)})
    return request


def unpacked(request: Request) -> Request:
    """With a sweep as `real` and `imag`, as `Measurement.from_arrays` makes it."""
    names = () if request.measurement.traces else ("far_field", "samples", "background")
    return _converted(request, names, _unpack)


def _converted(
    request: Request, names: tuple[str, ...], convert: Callable[[object], object]
) -> Request:
    measurement = request.measurement
    given = {name: matrix for name in names if (matrix := getattr(measurement, name)) is not None}
    changes = {name: convert(matrix) for name, matrix in given.items()}
    return request.model_copy(update={"measurement": measurement.model_copy(update=changes)})


def _pack(matrix: object) -> object:
    if isinstance(matrix, PackedArray):
        return matrix
    values = matrix.to_array() if isinstance(matrix, ComplexMatrix) else np.array(matrix)
    with np.errstate(over="ignore"):
        singles = values.astype("<c8" if np.iscomplexobj(values) else "<f4")
    return PackedArray.from_array(singles if np.array_equal(singles, values, True) else values)


def _unpack(matrix: object) -> object:
    if isinstance(matrix, PackedArray):
        return ComplexMatrix.from_array(matrix.to_array())
    return matrix
