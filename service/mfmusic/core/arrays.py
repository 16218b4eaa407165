"""Names for the array types of the core. Shapes and units stand where the arrays are used."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Complexes = NDArray[np.complex128]
Integers = NDArray[np.intp]
Flags = NDArray[np.bool_]
Singles = NDArray[np.float32]
Phasors = NDArray[np.complex64]

# Keeps a divisor off zero. Scaled samples are of order one, and even its square is a normal number.
TINY = 1e-100


def phasors(phases: Floats) -> Phasors:
    """exp(i phases). NumPy vectorises the sine only in single precision."""
    single = phases.astype(np.float32)
    result = np.empty(phases.shape, dtype=np.complex64)
    result.real, result.imag = np.cos(single), np.sin(single)
    return result
