"""`mfmusic simulate`: its flags."""

from pathlib import Path
from typing import Annotated

import typer

from mfmusic.cli import flags

EXAMPLES = flags.examples(
    "simulate --body 2,2,2 --body -1,-3,-1 --radius 5 --noise 0.1 -o scene.json",
    "simulate simulation-request.json --radius 5 -o scene.json",
    "simulate plan.json --body 0.03,-0.02 --radius 0.1 -o scene.json",
)


def simulate(
    file: Annotated[
        Path | None,
        typer.Argument(
            metavar="FILE",
            readable=False,
            help="A simulation request, or the JSON of `plan`. Without it, a set-up is planned.",
        ),
    ] = None,
    body: Annotated[
        list[str] | None,
        typer.Option(metavar="X,Y[,Z]", help="A small disc or sphere of contrast 1. Repeat it."),
    ] = None,
    radius: Annotated[
        float | None, flags.positive_option("Of the region, which the output then holds.", "R")
    ] = None,
    backscatter: flags.Backscatter = False,
    noise: Annotated[
        float | None, typer.Option(help="As a share of the signal.", show_default="0")
    ] = None,
    seed: Annotated[int | None, typer.Option(help="Of the noise.", show_default="0")] = None,
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", readable=False, show_default="print it", help="The file."),
    ] = None,
) -> None:
    """Simulate a measurement, as a JSON file that `locate` reads."""
    positions = [at for text in body or [] if (at := flags.point(text, "--body"))]
    if len({len(position) for position in positions}) > 1:
        raise typer.BadParameter("give all in 2-D or all in 3-D", param_hint="--body")
    if file is None and not (positions and radius):
        raise typer.BadParameter("give a FILE, or --radius and at least one --body")
    if file and backscatter:
        raise typer.BadParameter("the file's set-up settles that", param_hint="--backscatter")

    from mfmusic.cli import failures, scenes
    from mfmusic.cli.configuration import configured_limits

    overrides = flags.given(noise=noise, seed=seed)
    with failures.exiting_on_failure({name: f"--{name}" for name in overrides}):
        if output:
            failures.check_writable(output)
        limits = configured_limits()
        if file:
            request = scenes.request_in(file, limits)
        else:
            request = scenes.planned_request(positions, radius or 0, backscatter, limits)
        text = scenes.simulated(request | overrides, positions, radius, limits)
        if output:
            failures.save(output, f"{text}\n".encode())
        else:
            failures.print_line(text)
