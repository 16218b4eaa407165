"""Read an HDF5 file in a process of its own, since a damaged one can crash the library."""

import io
import json
import sys
from importlib.util import find_spec

from mfmusic.errors import Refusal
from mfmusic.formats.readers import arrays
from mfmusic.formats.readers.apart import STARTED, run_apart
from mfmusic.formats.readers.arrays.variables import damaged, refusing_damage
from mfmusic.formats.readers.source import Source
from mfmusic.limits import Limits
from mfmusic_client import MeasurementUpload, Problem, ReadOptions

_REFUSED = 42  # An exit status that neither Python nor a crash gives.


def read_apart(source: Source, options: ReadOptions, limits: Limits) -> MeasurementUpload:
    """`read_here`, in a child that may die."""
    if find_spec("h5py") is None:
        raise source.refuse(
            "an HDF5 file needs the package h5py; install it, or save a MAT file with save -v7"
        )
    line = json.dumps([source.name, options.model_dump(), limits.model_dump()]).encode()
    status, reply = run_apart(__file__, b"\n".join([line, source.data]), limits)
    if status == _REFUSED:
        problem = Problem.model_validate_json(reply)
        refusal = Refusal(problem.status, problem.code, problem.detail, problem.errors)
        refusal.problem = problem
        raise refusal
    if status:
        raise damaged(source.name, _kind(source))
    return MeasurementUpload.model_validate_json(reply)


def read_here(source: Source, options: ReadOptions, limits: Limits) -> MeasurementUpload:
    import h5py

    from mfmusic.formats.readers.hdf5 import gprmax, matlab, mfmc, nde
    from mfmusic.formats.readers.hdf5.datasets import Loader

    loader = Loader(source, limits)
    with refusing_damage(source.name, _kind(source)):
        file = h5py.File(io.BytesIO(source.data))  # It closes with the last of its datasets.
        if _kind(source) == "MAT":
            variables = matlab.variables_of(file, loader)
        elif roots := mfmc.find_roots(file):
            return mfmc.read(source, roots, loader, options)
        elif gprmax.is_output(file):
            return gprmax.read(source, file, loader, options)
        elif nde.is_nde(file):
            return nde.read(source, file, loader, options)
        else:
            raise source.refuse(
                "this HDF5 file is of no known kind; of HDF5, only MFMC, Evident's NDE, gprMax's "
                "output and MAT 7.3 are read. Save the traces as NPZ"
            )
    return arrays.read_variables(source, variables, options, limits)


def _kind(source: Source) -> str:
    return "MAT" if source.data.startswith(b"MATLAB ") else "HDF5"


def _serve() -> None:
    import h5py  # noqa: F401  A fault in the installation is not one in the file.

    name, options, limits = json.loads(sys.stdin.buffer.readline())
    source = Source(name, sys.stdin.buffer.read())
    sys.stdout.buffer.write(STARTED)
    sys.stdout.buffer.flush()
    try:
        upload = read_here(source, ReadOptions(**options), Limits(**limits))
    except Refusal as refusal:
        sys.stdout.buffer.write(refusal.problem.model_dump_json().encode())
        sys.exit(_REFUSED)
    sys.stdout.buffer.write(upload.model_dump_json().encode())


if __name__ == "__main__":
    _serve()
