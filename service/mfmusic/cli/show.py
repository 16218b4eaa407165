"""`mfmusic show`: its flags."""

from pathlib import Path
from typing import Annotated, Any

import typer

from mfmusic.cli import flags
from mfmusic.cli.reading_flags import with_reading_flags

EXAMPLES = flags.examples("show scan.DZT", "show capture.mat --plot capture.pdf")


@with_reading_flags
def show(
    file: Annotated[Path, typer.Argument(metavar="FILE", readable=False, help=flags.ANY_FILE)],
    plot: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE",
            readable=False,
            help="The .png, .svg or .pdf to draw.",
            show_default="NAME-raw.png in the current folder",
        ),
    ] = None,
    *,
    reading: dict[str, Any],
) -> None:
    """Draw a file's traces or sweeps as they were recorded, and print what its header says."""
    from mfmusic.cli import failures, showing
    from mfmusic.formats.readers.source import flag_of

    with failures.exiting_on_failure({name: flag_of(name) for name in reading}):
        showing.show(file, plot or Path(f"{file.resolve().stem}-raw.png"), reading)
