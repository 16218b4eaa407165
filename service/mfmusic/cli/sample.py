"""`mfmusic sample`: write the files of a simulated laboratory, to try the product on."""

import os
import shlex
import subprocess
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from mfmusic.cli import flags

EXAMPLES = flags.examples(
    "sample turntable rods", "sample array tank", "sample scan slab", "sample immersion block"
)


class Instrument(StrEnum):
    TURNTABLE = "turntable"
    ARRAY = "array"
    SCAN = "scan"
    IMMERSION = "immersion"


def sample(
    instrument: Annotated[
        Instrument,
        typer.Argument(
            metavar="turntable|array|scan|immersion",
            help="A network analyser's sweeps, an ultrasound array's MAT file, a radar B-scan, or "
            "an array in water over a steel block.",
        ),
    ],
    folder: Annotated[
        Path, typer.Argument(metavar="DIR", readable=False, help="Created if it is missing.")
    ],
) -> None:
    """Write a simulated instrument's files, and print the command that locates their bodies."""
    from threadpoolctl import threadpool_limits

    from mfmusic.cli import failures, sample_files

    with threadpool_limits(1):
        made = sample_files.SAMPLES[instrument]()
    with failures.exiting_on_failure({}):
        sample_files.write(made, folder)
    words = ["mfmusic", "locate", str(folder / made.main_file), *made.flags.split()]
    words += ["--plot", f"{instrument}.png"]
    lines = [
        f"Wrote {made.description} to {folder}.",
        "True positions (x, y) in metres:",
        *(f"  {x:g}, {y:g}" for x, y in made.bodies),
        "Try:",
        "  " + (subprocess.list2cmdline(words) if os.name == "nt" else shlex.join(words)),
    ]
    failures.print_line("\n".join(lines))
