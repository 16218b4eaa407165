"""The `mfmusic` command.

Commands import what they need when they run. That keeps `--help` quick, and lets a worker,
which imports this module first, limit its threads before NumPy is loaded.
"""

import io
import sys
from typing import Annotated

import typer

from mfmusic.cli import locate, plan, sample, show, simulate
from mfmusic.cli.flags import examples
from mfmusic.cli.help_pages import Command, Group
from mfmusic.cli.serve import serve

app = typer.Typer(
    cls=Group,
    add_completion=False,
    no_args_is_help=True,
    epilog=examples(
        "simulate --body 2,1 --body -1,-3 --radius 5 --output scene.json",
        "locate scene.json --plot scene.png",
    ),
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)
app.command(cls=Command, epilog=locate.EXAMPLES)(locate.locate)
app.command(cls=Command, epilog=show.EXAMPLES)(show.show)
app.command(cls=Command, epilog=sample.EXAMPLES)(sample.sample)
app.command(cls=Command, epilog=simulate.EXAMPLES)(simulate.simulate)
app.command(cls=Command, epilog=plan.EXAMPLES)(plan.plan)
app.command(cls=Command)(serve)


def _print_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version  # Importing the client would load NumPy.

        typer.echo(f"mfmusic {version('mfmusic')}")
        raise typer.Exit


@app.callback()
def _common_options(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Count and locate small scatterers in frequency sweeps or time traces."""


def main() -> None:
    if isinstance(sys.stdout, io.TextIOWrapper):
        # A file's name may hold letters that the console's code page lacks.
        sys.stdout.reconfigure(errors="backslashreplace")
    app(prog_name="mfmusic")
