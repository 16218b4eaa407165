"""`mfmusic plan`."""

from typing import Annotated

import typer

from mfmusic.cli import flags

EXAMPLES = flags.examples(
    "plan --radius 5 --count 3 --resolution 0.5",
    "plan --radius 0.1 --count 2 --resolution 0.02 --dimension 2 --backscatter "
    "--wave-speed light --time-convention +iwt --json",
)
_FLAGS = {
    "radius": "--radius",
    "scatterer_count": "--count",
    "resolution": "--resolution",
    "dimension": "--dimension",
    "incident_direction": "--incident-direction",
    "noise_level": "--noise",
    "wave_speed": "--wave-speed",
    "time_convention": "--time-convention",
}


def plan(
    radius: Annotated[float, flags.positive_option("Of the ball that holds the bodies.", "R")],
    count: Annotated[int, typer.Option(metavar="M", help="The most bodies that are expected.")],
    resolution: Annotated[
        float, flags.positive_option("The least distance between bodies to tell apart.", "D")
    ],
    dimension: Annotated[int, typer.Option(metavar="2|3", help="Of the scene.")] = 3,
    backscatter: flags.Backscatter = False,
    incident_direction: Annotated[
        str | None,
        typer.Option(metavar="X,Y[,Z]", help="The way the one wave travels.", show_default="+x"),
    ] = None,
    noise: Annotated[float, typer.Option(metavar="SHARE", help="As a share of the signal.")] = 0.1,
    wave_speed: Annotated[
        float | None, flags.wave_speed_option("Gives the sweep in hertz.")
    ] = None,
    time_convention: Annotated[str | None, flags.convention_option()] = None,
    as_json: flags.AsJson = False,
) -> None:
    """Work out the frequencies and directions to measure."""
    request = flags.given(
        radius=radius,
        scatterer_count=count,
        resolution=resolution,
        dimension=dimension,
        backscatter=backscatter,
        incident_direction=flags.point(incident_direction, "--incident-direction"),
        noise_level=noise,
        wave_speed=wave_speed,
        time_convention=time_convention,
    )

    from mfmusic.cli.computing import compute
    from mfmusic.cli.configuration import configured_limits
    from mfmusic.cli.failures import exiting_on_failure, print_line
    from mfmusic.cli.reports import plan_report
    from mfmusic.tasks import plan as task
    from mfmusic_client import Plan

    with exiting_on_failure(_FLAGS):
        reply = compute(task.plan, request, configured_limits())
    print_line(reply.decode() if as_json else plan_report(Plan.model_validate_json(reply)))
