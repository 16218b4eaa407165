"""`mfmusic simulate`: its flags."""

from pathlib import Path
from typing import Annotated

import typer

from mfmusic.cli import flags

EXAMPLES = flags.examples(
    "simulate --body 2,2,2 --body -1,-3,-1 --radius 5 --noise 0.1 -o scene.json",
    "simulate simulation-request.json --radius 5 -o scene.json",
    "simulate plan.json --body 0.03,-0.02 --radius 0.1 -o scene.json",
    "simulate plan.json --body 0.03,-0.02 --pulse 5e9,4e9,4e10,400,-5e-9 -o traces.json",
)
_PULSE_FIELDS = ("center_hz", "bandwidth_hz", "sample_rate_hz", "length", "start_time_s")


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
    pulse: Annotated[
        str | None,
        typer.Option(
            metavar="F,B,RATE,N[,T]",
            help="Record traces in place of the file's sweep: the centre frequency, bandwidth and "
            "sample rate in hertz, the samples a trace, and the start time in seconds.",
        ),
    ] = None,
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
    if pulse is not None and file is None:
        raise typer.BadParameter(
            "it needs a FILE whose set-up has wave_speed", param_hint="--pulse"
        )
    overrides = flags.given(noise=noise, seed=seed, pulse=_pulse(pulse))

    from mfmusic.cli import failures, scenes
    from mfmusic.cli.configuration import configured_limits

    with failures.exiting_on_failure({name: f"--{name}" for name in overrides}):
        if output:
            failures.check_writable(output)
        limits = configured_limits()
        if file:
            request = scenes.request_in(file, limits)
        else:
            request = scenes.planned_request(positions, radius or 0, backscatter, limits)
        if pulse:
            request = scenes.without_sweep(request)
        text = scenes.simulated(request | overrides, positions, radius, limits)
        if output:
            failures.save(output, f"{text}\n".encode())
        else:
            failures.print_line(text)


def _pulse(text: str | None) -> dict[str, float] | None:
    if text is None:
        return None
    try:
        numbers = [float(part) for part in text.split(",")]
    except ValueError:
        numbers = []
    if len(numbers) not in (4, 5):
        raise typer.BadParameter(
            "give four or five numbers, as in 2e6,1e6,2e7,1000", param_hint="--pulse"
        )
    return dict(zip(_PULSE_FIELDS, numbers, strict=False))
