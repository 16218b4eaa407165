"""`mfmusic locate`: its flags."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

import typer

from mfmusic.cli import flags
from mfmusic.cli.flags import given, point
from mfmusic.cli.reading_flags import with_reading_flags

EXAMPLES = flags.examples(
    "locate scan.DZT --plot out.png",
    "locate capture.mat --wave-speed water --layer steel",
    "locate traces.json --lower 0,0.03 --upper 0.04,0.05 --indicator backprojection --json",
    "locate index.csv --radius 0.3 --backscatter",
    "locate table.csv --radius 0.1 --wave-speed water --time-convention +iwt",
    "locate run-*.mat --radius 5 --format csv > results.csv",
)


class Method(StrEnum):
    AUTO = "auto"
    MUSIC = "music"


class Indicator(StrEnum):
    I1 = "I1"
    I2 = "I2"
    BACKPROJECTION = "backprojection"


class Format(StrEnum):
    TEXT = "text"
    CSV = "csv"
    JSONL = "jsonl"


@with_reading_flags
def locate(
    files: Annotated[
        list[Path],
        typer.Argument(
            metavar="FILE",
            readable=False,  # One file that cannot be read must not stop a batch.
            help=flags.ANY_FILE,
        ),
    ],
    radius: Annotated[
        float | None,
        flags.positive_option(
            "Of the ball that is searched. With no region, all that the data reach is.", "R"
        ),
    ] = None,
    center: Annotated[
        str | None, typer.Option(metavar="X,Y[,Z]", help="Of that ball.", show_default="origin")
    ] = None,
    lower: Annotated[
        str | None,
        typer.Option(metavar="X,Y[,Z]", help="The lowest corner of a box, in place of the ball."),
    ] = None,
    upper: Annotated[
        str | None,
        typer.Option(metavar="X,Y[,Z]", help="Its highest. An equal coordinate makes it a plane."),
    ] = None,
    method: Annotated[
        Method | None,
        typer.Option(
            metavar="auto|music",
            help='"music" is the paper\'s procedure alone.',
            show_default="auto",
        ),
    ] = None,
    count: Annotated[
        int | None, typer.Option(metavar="M", help="The number of scatterers, if it is known.")
    ] = None,
    time_budget: Annotated[
        float | None,
        flags.positive_option(
            "For each file; then the best model so far is the answer.", "SECONDS"
        ),
    ] = None,
    indicators: Annotated[
        list[Indicator] | None,
        typer.Option(
            "--indicator",
            metavar="NAME",
            help="I1, I2 or backprojection: a grid for --json; may be repeated. "
            "--plot draws the first.",
        ),
    ] = None,
    with_notes: Annotated[
        bool, typer.Option("--notes", help="Print the notes in full, and not only their names.")
    ] = False,
    output_format: Annotated[
        Format | None,
        typer.Option(
            "--format",
            metavar="text|csv|jsonl",
            help="csv has a row a scatterer, and jsonl a line a file.",
            show_default="text",
        ),
    ] = None,
    as_json: flags.AsJson = False,
    plot: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE",
            readable=False,
            help="Draw a .png, .svg or .pdf. A batch adds each file's name to this one.",
        ),
    ] = None,
    server: Annotated[
        str | None,
        typer.Option(metavar="URL", help="Compute on this service, with MFMUSIC_API_KEY if set."),
    ] = None,
    *,
    reading: dict[str, Any],
) -> None:
    """Count and locate the scatterers in measurement files. It needs no server."""
    region = given(
        radius=radius,
        center=point(center, "--center"),
        lower=point(lower, "--lower"),
        upper=point(upper, "--upper"),
    )
    if len(region.get("lower", region.get("center", ()))) == 2:
        reading["dimension"] = 2
    fields = given(method=method, scatterer_count=count, time_budget_s=time_budget)

    if as_json and output_format:
        raise typer.BadParameter("give it or --json, not both", param_hint="--format")
    output = output_format or Format.TEXT
    if len(files) == 1 and output == Format.TEXT:
        _check_exists(files[0])

    from mfmusic.cli.many_files import locate_all
    from mfmusic.cli.one_file import LocateOptions

    locate_options = LocateOptions(reading, region, fields, list(indicators or ()), server)
    if as_json:
        locate_all(files, locate_options, plot, "jsonl" if len(files) > 1 else "json", with_notes)
    else:
        locate_all(files, locate_options, plot, output.value, with_notes)


def _check_exists(file: Path) -> None:
    """Report a mistyped name before the numerical libraries take their second to load."""
    try:
        file.stat()
    except OSError as error:
        typer.echo(f"Error: {file}: {error.strerror}", err=True)
        raise typer.Exit(1) from None
