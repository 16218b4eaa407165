"""Read a MAT file of version 7.3 in a process of its own.

A few damaged bytes can make the HDF5 library corrupt its memory, abort, or never return. That must
not take a worker or the command line with it.
"""

import faulthandler
import json
import subprocess
import sys
from importlib.util import find_spec

from mfmusic.errors import Refusal
from mfmusic.formats.readers.arrays.fields import measurement_of
from mfmusic.formats.readers.arrays.variables import damaged, refusing_damage
from mfmusic.formats.readers.source import Source
from mfmusic.limits import Limits
from mfmusic_client import MeasurementUpload, Problem, ReadOptions

# The largest file within the default limits takes a few seconds.
_PATIENCE_SECONDS = 40
_REFUSED = 42  # An exit status that neither Python nor a crash gives.
_STARTED = b"started\n"


def read_apart(source: Source, options: ReadOptions, limits: Limits) -> MeasurementUpload:
    """`read_here`, in a child that may die."""
    if find_spec("h5py") is None:
        raise source.refuse(
            "a MAT file of version 7.3 needs the package h5py; install it, or save the file "
            "with save -v7"
        )
    line = json.dumps([source.name, options.model_dump(), limits.model_dump()]).encode()
    child = subprocess.run(
        # -P: a module in the current folder, beside the user's data, is not imported.
        [sys.executable, "-P", "-c", f"from {__name__} import _serve; _serve()"],
        input=b"\n".join([line, source.data]),
        capture_output=True,
    )
    _, started, reply = child.stdout.partition(_STARTED)
    if not started:
        raise RuntimeError(
            f"the HDF5 reader did not start: {child.stderr.decode(errors='replace')}"
        )
    if child.returncode == _REFUSED:
        problem = Problem.model_validate_json(reply)
        refusal = Refusal(problem.status, problem.code, problem.detail, problem.errors)
        refusal.problem = problem
        raise refusal
    if child.returncode:
        raise damaged(source.name, "MAT")
    return MeasurementUpload.model_validate_json(reply)


def read_here(source: Source, options: ReadOptions, limits: Limits) -> MeasurementUpload:
    from mfmusic.formats.readers.arrays.matlab_v73 import variables_of_v73

    with refusing_damage(source.name, "MAT"):
        variables = variables_of_v73(source.data, limits)
    return measurement_of(source, "mat", variables, options, limits)


def _serve() -> None:
    import h5py  # noqa: F401  A fault in the installation is not one in the file.

    # This also ends a child whose parent has been killed.
    faulthandler.dump_traceback_later(_PATIENCE_SECONDS, exit=True)
    name, options, limits = json.loads(sys.stdin.buffer.readline())
    source = Source(name, sys.stdin.buffer.read())
    sys.stdout.buffer.write(_STARTED)
    sys.stdout.buffer.flush()
    try:
        upload = read_here(source, ReadOptions(**options), Limits(**limits))
    except Refusal as refusal:
        sys.stdout.buffer.write(refusal.problem.model_dump_json().encode())
        sys.exit(_REFUSED)
    sys.stdout.buffer.write(upload.model_dump_json().encode())
