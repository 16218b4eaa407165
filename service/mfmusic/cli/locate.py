"""`mfmusic locate`: its flags."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from mfmusic.cli import flags
from mfmusic.cli.flags import READING, given, point

EXAMPLES = flags.examples(
    "locate request.json --plot out.png",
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


def locate(
    files: Annotated[
        list[Path],
        typer.Argument(
            metavar="FILE",
            readable=False,  # One file that cannot be read must not stop a batch.
            help="A request, table, B-scan, workbook, sweep index, multi-port Touchstone, zip, "
            "NPZ, MAT or Institut Fresnel file, or a folder that holds one measurement.",
        ),
    ],
    radius: Annotated[
        float | None,
        flags.positive_option("Of the ball that is searched. A request file may give it.", "R"),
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
    backscatter: Annotated[
        bool,
        typer.Option(
            "--backscatter", help="Each receiver is its own emitter.", rich_help_panel=READING
        ),
    ] = False,
    incident_direction: Annotated[
        str | None,
        typer.Option(metavar="X,Y[,Z]", help="The way the wave travels.", rich_help_panel=READING),
    ] = None,
    wave_speed: Annotated[
        float | None, flags.wave_speed_option("Positions come out in that length.", READING)
    ] = None,
    time_convention: Annotated[str | None, flags.convention_option(READING)] = None,
    wavenumber_power: Annotated[
        float | None,
        typer.Option(
            metavar="P",
            help="A small lossless body's signal grows as k^P.",
            rich_help_panel=READING,
        ),
    ] = None,
    layout: Annotated[
        str | None,
        typer.Option(
            metavar="ORDER",
            help="Of a square matrix: channels-by-frequencies or frequencies-by-channels.",
            rich_help_panel=READING,
        ),
    ] = None,
    decimal: Annotated[
        str | None,
        typer.Option(
            metavar="point|comma", help="A table's decimal mark.", rich_help_panel=READING
        ),
    ] = None,
    encoding: Annotated[
        str | None,
        typer.Option(
            metavar="NAME", help="A text file's code page, such as cp1251.", rich_help_panel=READING
        ),
    ] = None,
    mapping: Annotated[
        list[str] | None,
        typer.Option(
            "--map",
            metavar="NAME=SOURCE",
            help="The column or variable that holds NAME; may be repeated.",
            rich_help_panel=READING,
        ),
    ] = None,
    sample_rate_hz: Annotated[
        float | None,
        typer.Option(metavar="HZ", help="Of traces without their times.", rich_help_panel=READING),
    ] = None,
    start_time_s: Annotated[
        float | None,
        typer.Option(
            metavar="SECONDS",
            help="Of their first sample, from the pulse's peak.",
            rich_help_panel=READING,
        ),
    ] = None,
    band_hz: Annotated[
        str | None,
        typer.Option(metavar="LOW,HIGH", help="The frequencies to use.", rich_help_panel=READING),
    ] = None,
    extra_path: Annotated[
        float | None,
        typer.Option(
            metavar="LENGTH",
            help="The delay of cables and probes, as a length.",
            rich_help_panel=READING,
        ),
    ] = None,
    length_unit: Annotated[
        str | None,
        typer.Option(
            metavar="UNIT",
            help="Of the file's positions: m, cm, mm or um. The result is then in metres.",
            rich_help_panel=READING,
        ),
    ] = None,
    time_unit: Annotated[
        str | None,
        typer.Option(
            metavar="UNIT",
            help="Of the file's times: s, ms, us, ns or ps.",
            rich_help_panel=READING,
        ),
    ] = None,
    trace_spacing: Annotated[
        float | None,
        typer.Option(
            metavar="LENGTH",
            help="The step between the traces of a matrix without positions.",
            rich_help_panel=READING,
        ),
    ] = None,
    index_base: Annotated[
        int | None,
        typer.Option(
            metavar="0|1", help="The number of the first antenna.", rich_help_panel=READING
        ),
    ] = None,
    parameter: Annotated[
        str | None,
        typer.Option(
            metavar="SIJ", help="The S-parameter to read, such as S11.", rich_help_panel=READING
        ),
    ] = None,
) -> None:
    """Count and locate the scatterers in measurement files. It needs no server."""
    reading = given(
        backscatter=backscatter or None,
        incident_direction=point(incident_direction, "--incident-direction"),
        wave_speed=wave_speed,
        time_convention=time_convention,
        wavenumber_power=wavenumber_power,
        layout=layout,
        decimal=decimal,
        encoding=encoding,
        mapping=mapping or None,
        sample_rate_hz=sample_rate_hz,
        start_time_s=start_time_s,
        band_hz=None if band_hz is None else band_hz.split(","),
        extra_path=extra_path,
        length_unit=length_unit,
        time_unit=time_unit,
        trace_spacing=trace_spacing,
        index_base=index_base,
        parameter=parameter,
    )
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
