"""Names for the array types of the core. Shapes and units stand where the arrays are used."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Complexes = NDArray[np.complex128]
Integers = NDArray[np.intp]
Flags = NDArray[np.bool_]
Singles = NDArray[np.float32]

# Keeps a divisor off zero. Scaled samples are of order one, and even its square is a normal number.
TINY = 1e-100
