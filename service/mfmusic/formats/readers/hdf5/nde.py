"""Evident's NDE 4: a matrix capture of one linear array, on a plate, a flat wedge or in a bath.

A row of the dataset is one place of the probe. It holds the traces end to end, by beam and then by
receiver. A mounting location is that of the first element, from the foot of the wedge's front.
"""

from typing import Any

import h5py
import numpy as np
from pydantic import ValidationError

from mfmusic.core.arrays import Floats
from mfmusic.formats.readers import ultrasound
from mfmusic.formats.readers.assembly import assemble
from mfmusic.formats.readers.hdf5.datasets import Loader, member
from mfmusic.formats.readers.hdf5.nde_setup import (
    Beam,
    Dataset,
    LinearArray,
    MountingLocation,
    Probe,
    Setup,
    Wedge,
)
from mfmusic.formats.readers.overrides import chosen_channel
from mfmusic.formats.readers.source import Source, named, printable
from mfmusic.formats.sizes import check_shape
from mfmusic.formats.validation import refusal_of
from mfmusic_client import MeasurementUpload, ReadOptions, ResultWarning

_CONTACT = 2e-5  # metres. Instruments give a contact probe a wedge of next to no height.
_REMEDY = "export the traces as NPZ or MAT, with their positions"


def is_nde(file: h5py.File) -> bool:
    """Versions before 4 have a Domain in place of the Public group."""
    return "Public" in file or "Domain" in file


def read(
    source: Source, file: h5py.File, loader: Loader, options: ReadOptions
) -> MeasurementUpload:
    """One capture as a 2-D scene: x runs along the array, and y is the depth."""
    notes: list[ResultWarning] = []
    setup = _setup(source, file, loader)
    beams, dataset, row = _chosen_capture(source, setup, options, notes)
    if any(len(beam.pulsers) != 1 or beam.pulsers[0].delay for beam in beams):
        raise source.refuse(
            "its beams fire several elements or delay one; only captures with one undelayed "
            "element a beam are read, such as a full or half matrix"
        )
    pairs = [(beam.pulsers[0], receiver) for beam in beams for receiver in beam.receivers]
    if len({(each.ascan_start, each.ascan_length) for _, each in pairs}) > 1:
        raise source.refuse(f"its traces differ in start or length; {_REMEDY}")
    used = {end.probe_id for pair in pairs for end in pair}
    probes = [probe for probe in setup.probes if probe.id in used]
    if len(used) > 1 or len(probes) != 1:
        raise source.refuse(f"only captures of one probe are read; {_REMEDY}")
    wedge, mounting = _mounting(source, setup, probes[0])
    numbers = [[end.element_id for end in pair] for pair in pairs]
    positions = _positions(source, probes[0], mounting, numbers)

    stacked = dataset.dimensions[1]
    length, rest = divmod(stacked.quantity, len(pairs))
    check_shape(source.name, (len(pairs), length), loader.limits, are_traces=True)
    values = loader.load(dataset.path[:120], _at(source, file, dataset.path), row=row)
    if rest or values.shape != (stacked.quantity,):
        raise source.refuse(
            f"a capture has {values.size:,} samples, which do not match its Setup and its "
            f"{len(pairs):,} traces; export the file again"
        )
    if not values.any():
        message = f"nothing was recorded at this place; choose another with {named('channel')}"
        raise source.refuse(message, option="channel")
    stated: dict[str, Any] = {
        "traces": values.reshape(len(pairs), length),
        "sample_rate_hz": 1 / stacked.resolution if stacked.resolution > 0 else None,
        "start_time_s": pairs[0][1].ascan_start,
        "emitter_positions": positions[:, 0],
        "receiver_positions": positions[:, 1],
    }
    stated |= _medium(source, setup, wedge, positions, options, notes)
    measurement = assemble(source, stated, options, loader.limits, notes, has_length_unit=True)
    summary = f"Evident NDE, {len(np.unique(numbers))} elements"
    upload = MeasurementUpload(
        measurement=measurement, format="nde", warnings=notes, summary=summary
    )
    ultrasound.loosen_time_zero(upload, options)
    return upload


def _setup(source: Source, file: h5py.File, loader: Loader) -> Setup:
    if "Public" not in file:
        raise source.refuse(
            f"Evident's NDE is read from version 4 on; convert the file to that, or {_REMEDY}"
        )
    try:
        return Setup.model_validate_json(loader.text("Setup", _at(source, file, "Public/Setup")))
    except ValidationError as error:
        raise source.refuse(f"its Setup is not as NDE 4 prescribes: {refusal_of(error)}") from None


def _at(source: Source, file: h5py.File, path: str) -> Any:
    """Step by step, so that no link on the way is followed."""
    found = file
    for name in path.strip("/").split("/"):
        found = member(found, name) if name and isinstance(found, h5py.Group) else None
    if found is None:
        raise source.refuse(f"this NDE file lacks {printable(path[:120])}; export it again")
    return found


def _chosen_capture(
    source: Source, setup: Setup, options: ReadOptions, notes: list[ResultWarning]
) -> tuple[list[Beam], Dataset, int]:
    """Captures are counted by group, and then by the probe's place. The last is the row."""
    groups = [
        (process.ultrasonic_matrix_capture.beams, dataset)
        for group in setup.groups
        for process in [each for each in group.processes if each.ultrasonic_matrix_capture][:1]
        for dataset in group.datasets
        if process.ultrasonic_matrix_capture
        and dataset.data_class == "AScanAmplitude"
        and [each.axis for each in dataset.dimensions] == ["UCoordinate", "StackedAScan"]
        and dataset.dimensions[0].quantity > 0
    ]
    if not groups:
        raise source.refuse(
            "this NDE file holds no matrix capture; images, formed beams and the scans of one "
            "element are not read. Save the elementary A-scans (FMC or HMC)"
        )
    counts = [dataset.dimensions[0].quantity for _, dataset in groups]
    row = chosen_channel(source, options, sum(counts), "captures", notes)
    while row >= counts[0]:
        row, groups, counts = row - counts[0], groups[1:], counts[1:]
    return *groups[0], row


def _mounting(source: Source, setup: Setup, probe: Probe) -> tuple[Wedge, MountingLocation]:
    link = probe.wedge_association
    for wedge in setup.wedges:
        coupling = wedge.angle_beam_wedge or wedge.fluid_column
        for mounting in coupling.mounting_locations if coupling else ():
            if link and (wedge.id, mounting.id) == (link.wedge_id, link.mounting_location_id):
                if mounting.squint_angle or mounting.roof_angle:
                    raise source.refuse(f"a wedge with a squint or a roof is not read; {_REMEDY}")
                return wedge, mounting
    raise source.refuse(f"its Setup does not say where the probe is mounted; {_REMEDY}")


def _positions(
    source: Source, probe: Probe, mounting: MountingLocation, numbers: list[list[int]]
) -> Floats:
    """[J][2][2], of the elements with these ids [J][2]. The wedge's face is at depth 0."""
    array = probe.phased_array_linear
    if not array or array.secondary_axis.element_quantity > 1 or array.primary_axis.is_curved:
        raise source.refuse(f"only a straight row of elements is read; {_REMEDY}")
    steps, axis = _indices(array, numbers), array.primary_axis
    if not 0 <= steps.min() <= steps.max() < axis.element_quantity:
        raise source.refuse("a beam uses an element that its probe lacks; export the file again")
    if probe.wedge_association and probe.wedge_association.orientation == "Reverse":
        steps = axis.element_quantity - 1 - steps
    angle, pitch = np.radians(mounting.wedge_angle), axis.element_length + axis.element_gap
    first = np.array([mounting.primary_offset, -mounting.tertiary_offset])
    return np.asarray(first + pitch * steps[..., None] * [np.cos(angle), -np.sin(angle)])


def _indices(array: LinearArray, numbers: list[list[int]]) -> Floats:
    """Where the Setup gives an element no index along the row, its id is that index."""
    known = {x.id: x.primary_index for x in array.elements if x.primary_index is not None}
    return np.array([[known.get(n, n) for n in pair] for pair in numbers], dtype=np.float64)


def _medium(
    source: Source,
    setup: Setup,
    wedge: Wedge,
    positions: Floats,
    options: ReadOptions,
    notes: list[ResultWarning],
) -> dict[str, Any]:
    place = wedge.positioning
    specimens = [each for each in setup.specimens if not place or each.id == place.specimen_id]
    plate = specimens[0].plate_geometry if specimens else None
    if specimens and not plate:
        raise source.refuse("its specimen is no plate, and only flat surfaces are modelled")
    coupling = wedge.angle_beam_wedge or wedge.fluid_column
    assert coupling  # It has the mounting location.
    speeds = [
        coupling.longitudinal_velocity,
        plate.material.longitudinal_wave.nominal_velocity if plate else 0.0,
    ]
    surface: dict[str, Any] | None = None  # A bath's height is nominal, so its echo must tell.
    if wedge.angle_beam_wedge:
        is_contact = np.abs(positions[..., 1]).max() < _CONTACT
        surface = {} if is_contact else {"depth": 0.0, "slope": [0.0]}
    return ultrasound.medium(speeds, surface, options, notes)
