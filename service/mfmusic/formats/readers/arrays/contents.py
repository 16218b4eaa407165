"""A file's variables by mfmusic's names, as checked arrays in those names' units."""

import re
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mfmusic.core.arrays import Floats
from mfmusic.formats.readers.arrays.lookup import Lookup, listed
from mfmusic.formats.readers.arrays.variables import Variables, refusing_damage
from mfmusic.formats.readers.source import Source, named, printable
from mfmusic_client import ReadOptions, ResultWarning

_SUBSCRIPTS = re.compile(r"[(\[{][\d:,\s]+[)\]}]")


class Contents:
    """Loads only what is asked for, and remembers what that was."""

    def __init__(
        self, source: Source, kind: str, variables: Variables, options: ReadOptions
    ) -> None:
        self.source, self.options = source, options
        self.names = Lookup(source, variables, options.mapping or {})
        self.has_unit: dict[str, bool] = {}  # by the names that were loaded
        self._kind, self._variables = kind, variables
        self._used: dict[str, str] = {}  # paths by name

    def load(
        self, name: str, kinds: str, wanted: str, *, axes: int = 2, has_gaps: bool = False
    ) -> NDArray[Any] | None:
        """An array of one of NumPy's `kinds`. An empty one is as good as none.

        One that `has_gaps` may hold NaN, which is then for the caller to judge.
        """
        if (match := self.names.find(name)) is None:
            return None
        self._used[name] = match.path
        with refusing_damage(self.source.name, self._kind):
            values = self._variables[match.path].load()
        if not values.size:
            return None
        if values.dtype.kind not in kinds or np.squeeze(values).ndim > axes:
            raise self.source.refuse(
                f"{self.title(name)} is an array {list(values.shape)} of {values.dtype.name}; "
                f"save {wanted}"
            )
        self.has_unit[name] = match.scale is not None
        if match.scale not in (None, 1) and values.dtype.kind not in "SU":
            with np.errstate(all="ignore"):
                values = values.astype(np.float64) * match.scale
        if values.dtype.kind in "fc" and not has_gaps and not (finite := np.isfinite(values)).all():
            raise self.source.refuse(
                f"{self.title(name)} has NaN or infinity at {np.argwhere(~finite)[0].tolist()}, "
                "counted from zero; leave out that channel or frequency"
            )
        return values if values.ndim <= 2 else np.squeeze(values)

    def holds_text(self, name: str) -> bool:
        match = self.names.find(name)
        if match is None or self._variables[match.path].shape is None:
            return False
        with refusing_damage(self.source.name, self._kind):
            return self._variables[match.path].load().dtype.kind in "SU"

    def title(self, name: str) -> str:
        """For a message: the name, and the variable that it came from if that has another."""
        path = self._used.get(name, name)
        return name if path == name else f"{name} ({printable(path)})"

    def real(self, name: str) -> Floats | None:
        values = self.load(name, "biuf", "real numbers, with at most two axes")
        return None if values is None else values.astype(np.float64)

    def samples(self, name: str) -> NDArray[Any] | None:
        """Complex, from one variable or from two parts."""
        parts = [f"{name}.real", f"{name}.imag"]
        if self.names.choose([name], parts) != 1:
            values = self.load(name, "iufc", "a matrix of complex numbers", axes=3)
            return None if values is None else values.astype(np.complex128)
        real, imag = (self.load(part, "iuf", "real numbers", axes=3) for part in parts)
        if real is None and imag is None:
            return None
        if real is None or imag is None or real.shape != imag.shape:
            raise self.source.refuse(f"{name} needs its parts real and imag, of the same shape")
        return np.asarray(real.astype(np.float64) + 1j * imag)

    def traces(self, name: str) -> NDArray[Any] | None:
        """In the type in which they were saved. A dead one is NaN."""
        return self.load(name, "iufc", "a matrix of signals in time", axes=3, has_gaps=True)

    def vector(self, name: str) -> Floats | None:
        values = self.real(name)
        if values is not None and np.squeeze(values).ndim > 1:
            raise self.source.refuse(f"{self.title(name)} is a matrix; save one row or one column")
        return None if values is None else values.ravel()

    def scalar(self, name: str) -> float | None:
        values = self.real(name)
        if values is not None and values.size > 1:
            raise self.source.refuse(f"{self.title(name)} has {values.size} values; save one")
        return None if values is None else float(values.item())

    def text(self, name: str) -> str | None:
        values = self.load(name, "SU", 'text, such as "exp(+iwt)"')
        if values is None:
            return None
        with refusing_damage(self.source.name, self._kind):
            return "".join(values.astype(str).ravel().tolist()).strip() or None

    def oriented(self, name: str, values: NDArray[Any], *, columns: int) -> NDArray[Any]:
        """The matrix with a row a channel. Only a square one does not show its orientation."""
        matrix = np.atleast_2d(values)
        if matrix.shape != (columns, columns) or np.array_equal(matrix, matrix.T):
            return matrix.T if matrix.shape[0] == columns else matrix
        if self.options.layout is None and name.endswith("_directions"):
            for turned in (matrix, matrix.T):
                if _has_unit_rows(turned, within=1e-3) and not _has_unit_rows(
                    turned.T, within=1e-2
                ):
                    return turned
        return self.by_layout(name, matrix)

    def by_layout(self, name: str, matrix: NDArray[Any]) -> NDArray[Any]:
        """The matrix with a row a channel or an antenna, where only the user can tell."""
        if self.options.layout is None:
            rows, columns = matrix.shape
            size = f"square ({rows} by {rows})" if rows == columns else f"{rows} by {columns}"
            each = "trace" if name == "traces" else "channel"
            raise self.source.refuse(
                f"{self.title(name)} is {size}, so its shape does not show which way round it "
                f"is; give {named('layout')}: channels-by-frequencies if it has a row for each "
                f"{each}, frequencies-by-channels if it has a column for each",
                option="layout",
            )
        return matrix if self.options.layout == "channels-by-frequencies" else matrix.T

    def check_mapping_was_used(self) -> None:
        if idle := [name for name in self.names.mapped if name not in self._used]:
            message = f"{listed(idle)} has no effect beside the other variables; leave it out"
            raise self.names.refuse({"mapping": message})

    def warnings(self) -> list[ResultWarning]:
        """A saved workspace has other variables, but so has a file with a misspelt one."""
        # The elements of a cell go by the name of the whole.
        used = {_SUBSCRIPTS.sub("", path) for path in self._used.values()}
        wholes = dict.fromkeys(_SUBSCRIPTS.sub("", path) for path in self._variables)
        unused = [path for path in wholes if path not in used]
        message = f"These variables were not used: {listed(unused)}."
        note = ResultWarning(code="unused_variables", message=message, severity="note")
        return [note] if unused else []


def _has_unit_rows(matrix: NDArray[Any], *, within: float) -> bool:
    with np.errstate(over="ignore"):
        return bool(np.abs(np.linalg.norm(matrix, axis=1) - 1).max() <= within)
