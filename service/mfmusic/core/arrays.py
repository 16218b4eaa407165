"""Names for the array types of the core. Shapes and units stand where the arrays are used."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Complexes = NDArray[np.complex128]
Integers = NDArray[np.intp]
Flags = NDArray[np.bool_]
Singles = NDArray[np.float32]
