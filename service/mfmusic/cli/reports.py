"""Results as text for people. It is ASCII, which every console shows."""

import math
import textwrap
from collections.abc import Sequence

import mfmusic_client as wire
from mfmusic.cli.instrument_report import instrument_lines
from mfmusic.tasks.conversion import radius_of
from mfmusic_client._wire.wording import medium_lines, region_text

_WIDTH = 96
_AXES = "xyz"


def with_uncertainty(value: float, std: float | None, radius: float) -> str:
    """Two digits of the uncertainty, and the value to the same place; without one, radius / 1000.

    Noise-free data give uncertainties that are rounding errors, so a millionth is the finest.
    """
    known = std is not None and math.isfinite(std)
    scale = max(std or 0.0, 1e-5 * radius) if known else radius / 100
    places = 1 - math.floor(math.log10(float(f"{scale:.1e}")))
    text = f"{round(value, places) + 0.0:.{max(places, 0)}f}"  # Adding zero turns -0 into 0.
    if not std:  # A coordinate that the region fixes has none.
        return text
    spread = f"{round(std, places):.{max(places, 0)}f}" if std >= 10.0**-places else f"{std:.0e}"
    return f"{text} +/- {spread}"


def reconstruction_report(
    name: str,
    request: wire.ReconstructionRequest,
    result: wire.Reconstruction,
    unit: str | None,
    with_notes: bool,
) -> str:
    region = result.region or request.region  # An earlier service names none.
    assert region  # Nor does it answer a request without one.
    count, radius = len(result.scatterers), radius_of(region)
    channels, columns = request.measurement.shape
    things = "samples a trace" if request.measurement.traces else "frequencies"
    lines = [
        f"{name}: {channels} channels, {columns} {things}, {result.dimension}-D",
        *_verdict(result),
        f"{count or 'No'} scatterer{'s' * (count != 1)} {region_text(dict(region), unit)}",
    ]
    if count:
        lines += ["", *_scatterer_table(result, radius, unit), ""]
    if fit := result.fit:
        if count:
            lines.append("Uncertainties are one standard deviation.")
        elif fit.detection_limit is not None:
            lines.append(
                f"Detection limit: a body of strength {fit.detection_limit:.2g} or more "
                "would have been found"
            )
        lines.append(
            f"Fit: model {fit.amplitude_model}, {100 * fit.unexplained_share:.3g}% of the energy "
            f"unexplained, noise {fit.noise_std:.2g} a sample"
        )
    findings = list(medium_lines(result.medium, result.reflectors, unit))
    findings += instrument_lines(result.instrument, unit) if result.instrument else ()
    for text in findings:
        lines += textwrap.wrap(text, _WIDTH, subsequent_indent="  ")
    if music := result.music:
        lines.append(f"MUSIC: L = {music.hankel_bound}, rank {max(music.ranks)}")
    notes = [each for each in result.warnings if each.severity == "note"]
    if with_notes:
        lines += _spelt_out(notes)
    elif notes:
        codes = ", ".join(note.code for note in notes)
        lines.append(f"{len(notes)} note{'s' * (len(notes) != 1)} (see --notes): {codes}")
    return "\n".join(lines)


def _verdict(result: wire.Reconstruction) -> list[str]:
    if result.trusted:
        return ["Trusted: no check casts doubt on the count or a position"]
    doubts = [each for each in result.warnings if each.severity == "warning"]
    return ["NOT TRUSTED: the count or a position may be wrong", *_spelt_out(doubts)]


def _spelt_out(warnings: Sequence[wire.ResultWarning]) -> list[str]:
    texts = (f"{each.severity.title()} ({each.code}): {each.message}" for each in warnings)
    return [line for text in texts for line in textwrap.wrap(text, _WIDTH, subsequent_indent="  ")]


def _scatterer_table(result: wire.Reconstruction, radius: float, unit: str | None) -> list[str]:
    found = result.scatterers
    columns = [["#", *(str(number + 1) for number in range(len(found)))]]
    for axis in range(result.dimension):
        cells = [
            with_uncertainty(
                s.position[axis], s.position_std[axis] if s.position_std else None, radius
            )
            for s in found
        ]
        columns.append([_AXES[axis] + (f" ({unit})" if unit else ""), *cells])
    for field in ("strength", "significance", "q1", "q2", "contrast_db"):
        values = [getattr(scatterer, field) for scatterer in found]
        if any(value is not None for value in values):
            columns.append([field, *("-" if value is None else f"{value:.3g}" for value in values)])
    if any(scatterer.trusted is not None for scatterer in found):
        verdicts = {True: "yes", False: "NO", None: "-"}
        columns.append(["trusted", *(verdicts[scatterer.trusted] for scatterer in found)])
    return _aligned(columns)


def plan_report(plan: wire.Plan) -> str:
    setup = plan.setup
    sweep = setup.frequencies_hz or setup.wavenumbers or []
    things, unit = ("frequencies", " Hz") if setup.frequencies_hz else ("wavenumbers", "")
    incident = [", ".join(f"{x:.4g}" for x in row) for row in setup.incident_directions or []]
    directions = setup.receiver_directions or []
    columns = [["#", *(str(number + 1) for number in range(len(directions)))]]
    for axis in range(setup.dimension):
        columns.append([_AXES[axis], *(f"{row[axis]:z.4f}" for row in directions)])
    columns.append(
        ["azimuth_deg", *(f"{math.degrees(math.atan2(y, x)):z.2f}" for x, y, *_ in directions)]
    )
    if setup.dimension == 3:
        elevations = (math.atan2(z, math.hypot(x, y)) for x, y, z in directions)
        columns.append(["elevation_deg", *(f"{math.degrees(e):z.2f}" for e in elevations)])
    bounds = ", ".join(f"{a} {b:.2g}" for a, b in zip(_AXES, plan.position_bound, strict=False))
    return "\n".join(
        [
            f"Sweep: {len(sweep)} {things} from {sweep[0]:.6g} to {sweep[-1]:.6g}{unit}, "
            f"in steps of {sweep[1] - sweep[0]:.6g}{unit} (L = {plan.hankel_bound})",
            f"Incident wave: travels along ({incident[0]})" if incident else "Backscatter",
            f"Best position uncertainty (1 std) at {100 * plan.noise_level:g}% noise: {bounds}",
            f"{len(directions)} receivers, as seen from the scene:",
            "",
            *_aligned(columns),
        ]
    )


def _aligned(columns: Sequence[Sequence[str]]) -> list[str]:
    padded = [[cell.rjust(max(map(len, column))) for cell in column] for column in columns]
    return ["  " + "   ".join(row) for row in zip(*padded, strict=True)]
