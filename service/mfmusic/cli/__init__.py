"""The `mfmusic` command.

Commands import what they need when they run. That keeps `--help` quick, and lets a worker,
which imports this module first, limit its threads before NumPy is loaded.
"""

from typing import Annotated

import typer

from mfmusic.cli.serve import serve

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)
app.command()(serve)


def _print_version(wanted: bool) -> None:
    if wanted:
        from mfmusic_client import __version__

        typer.echo(f"mfmusic {__version__}")
        raise typer.Exit


@app.callback()
def _common_options(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Locate small scatterers from multifrequency far-field measurements."""


def main() -> None:
    app(prog_name="mfmusic")
