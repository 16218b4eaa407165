"""One asymmetric scene, as network analysers, NumPy and MATLAB save it."""

import io
import zipfile

import h5py
import numpy as np
import pytest
import scipy.io

from mfmusic.errors import Refusal
from mfmusic.formats.readers import read
from mfmusic.formats.readers.source import Source
from mfmusic.limits import Limits
from mfmusic_client import ReadOptions

LIGHT_SPEED = 299_792_458.0
BODIES = np.array([[0.11, 0.04], [-0.05, -0.09]])  # [M][d], m
HERTZ = np.arange(1, 17) * 0.25e9  # [K]
AZIMUTHS = np.array([5.0, 40.0, 85.0, 130.0, 200.0, 290.0])  # [J], degrees
RECEIVERS = np.column_stack([np.cos(np.radians(AZIMUTHS)), np.sin(np.radians(AZIMUTHS))])
UNITS = {"Hz": 1, "kHz": 1e3, "MHz": 1e6, "GHz": 1e9}


def echoes(distance=None):
    """[J][K]: what an analyser reads, exp(-iw delay), from antennas `distance` metres away.

    With no distance: from far away, with the delay to the origin and back calibrated out.
    """
    if distance is None:
        paths = -2 * RECEIVERS @ BODIES.T
    else:
        paths = 2 * np.linalg.norm(distance * RECEIVERS[:, None] - BODIES, axis=2)
    delays = paths[..., None] / LIGHT_SPEED  # [J][M][1]
    return 1e-3 * (HERTZ / 1e9) ** 2 * np.exp(-2j * np.pi * HERTZ * delays).sum(axis=1)


def touchstone(samples, *, hertz=HERTZ, form="RI", unit="GHz", ports=1, at=(1, 1), order=None):
    """A file with `samples` as the parameter `at`. A two-port data `order` makes it version 2."""
    matrices = np.full((len(hertz), ports, ports), 0.25 - 0.5j)
    matrices[:, at[0] - 1, at[1] - 1] = samples
    lines = ["! 23 °C, 5 µs", "! Gamma was not corrected", f"# {unit} S {form} R 50"]
    if order:
        lines = ["[Version] 2.0", *lines, f"[Number of Ports] {ports}"]
        lines += [f"[Two-Port Data Order] {order}"] * (ports == 2)
        lines += [f"[Number of Frequencies] {len(hertz)}", "[Reference]", " 50" * ports]
        lines += ["[Begin Information]", "[Bench] 3", "[End Information]", "[Network Data]"]
    for frequency, matrix in zip(hertz, matrices, strict=True):
        rows = matrix if ports > 2 else [(matrix if order == "12_21" else matrix.T).ravel()]
        text = "\n  ".join(" ".join(_pair(value, form) for value in row) for row in rows)
        lines.append(f"{frequency / UNITS[unit]:.12g} {text}")
    return "\n".join(lines + ["[End]"] * bool(order)) + "\n"


def _pair(value, form):
    degrees = np.angle(value, deg=True)
    first, second = {
        "RI": (value.real, value.imag),
        "MA": (abs(value), degrees),
        "DB": (20 * np.log10(abs(value)), degrees),
    }[form]
    return f"{first:.12e} {second:.12e}"


def sweeps(samples=None, *, name="ch{}.s1p", encoding="utf-8", columns=None, **dialect):
    """An index and its files, by name. Each of `columns` has one cell for all rows."""
    columns = columns or {}
    rows = [",".join(["file", "receiver_azimuth_deg", *columns])]
    files = {}
    for channel, row in enumerate(echoes() if samples is None else samples):
        files[name.format(channel)] = touchstone(row, **dialect).encode(encoding)
        rows.append(",".join([name.format(channel), f"{AZIMUTHS[channel]:g}", *columns.values()]))
    return {"index.csv": "\n".join(rows).encode() + b"\n", **files}


def zipped(files, method=zipfile.ZIP_DEFLATED):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", method) as archive:
        for name, data in files.items():
            archive.writestr(zipfile.ZipInfo(name), data, method)
    return buffer.getvalue()


def variables(**changes):
    """The scene by the contract's names. A change to None leaves a variable out."""
    fields = {
        "far_field": echoes(),
        "frequencies_hz": HERTZ,
        "receiver_directions": RECEIVERS,
        "wave_speed": LIGHT_SPEED,
        "time_convention": "exp(+iwt)",
        "backscatter": True,
    }
    return {name: value for name, value in (fields | changes).items() if value is not None}


def npz(fields):
    buffer = io.BytesIO()
    np.savez_compressed(buffer, **fields)
    return buffer.getvalue()


def mat_v5(fields, **options):
    buffer = io.BytesIO()
    scipy.io.savemat(buffer, fields, **options)
    return buffer.getvalue()


def mat_v7(fields):
    return mat_v5(fields, do_compression=True, oned_as="column")


def mat_v73(fields, amend=lambda file: None):
    buffer = io.BytesIO()
    with h5py.File(buffer, "w", userblock_size=512) as file:
        _write_group(file, fields)
        amend(file)
    header = b"MATLAB 7.3 MAT-file, HDF5 schema 1.00 .".ljust(124) + b"\x00\x02IM"
    return header + buffer.getvalue()[len(header) :]


def _write_group(group, fields):
    for name, value in fields.items():
        if isinstance(value, dict):
            _write_group(group.create_group(name), value)
            continue
        kind, values = "double", np.atleast_2d(value)
        if isinstance(value, str):
            kind, values = "char", np.array([[ord(letter) for letter in value]], "u2")
        elif isinstance(value, bool):
            kind, values = "logical", values.astype("u1")
        elif np.iscomplexobj(values):
            values = np.rec.fromarrays([values.real, values.imag], names="real,imag")
        dataset = group.create_dataset(name, data=values.T, compression="gzip")
        dataset.attrs["MATLAB_class"] = np.bytes_(kind)


def read_files(files, limits=None, **options):
    """What the service makes of an upload: files by name, or one file's bytes."""
    files = {"upload": files} if isinstance(files, bytes) else files
    limits = limits or Limits()
    return read(Source.from_upload(files, limits), ReadOptions(**options), limits)


def assert_is_the_scene(measurement):
    np.testing.assert_allclose(measurement.far_field.to_array(), echoes(), atol=1e-12)
    np.testing.assert_allclose(measurement.frequencies_hz, HERTZ)
    np.testing.assert_allclose(measurement.receiver_directions, RECEIVERS, atol=1e-12)
    assert (measurement.time_convention, measurement.wave_speed) == ("exp(+iwt)", LIGHT_SPEED)
    assert measurement.backscatter


def codes(upload):
    return [warning.code for warning in upload.warnings]


def asked_for(files, **options):
    """The options that the refusal of these files names."""
    with pytest.raises(Refusal) as refusal:
        read_files(files, **options)
    return [error.field for error in refusal.value.problem.errors]


def outcomes(uploads, **options):
    """The statuses that these uploads get. Any exception but a refusal fails the test."""
    statuses = set()
    for files in uploads:
        try:
            read_files(files, **options)
            statuses.add(200)
        except Refusal as refusal:
            statuses.add(refusal.problem.status)
    return statuses
