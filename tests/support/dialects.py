"""One asymmetric scene, written as people and their programs write tables."""

import codecs
import random

import numpy as np

from mfmusic.formats.readers import Source, read
from mfmusic.limits import Limits
from mfmusic_client import ReadOptions
from tests.support.scenes import point_scene

SPEED = 299_792_458.0
IN_AIR = {"wave_speed": SPEED, "time_convention": "exp(+iwt)"}
# No mirror, turn or swap of axes maps these bodies onto themselves.
SCENE = point_scene(
    [[1.2, 0.4, -0.7], [-0.3, -1.1, 0.2]],
    q1=[1.0, 0.6],
    setup="pairs",
    receivers=8,
    wavenumbers=np.arange(1, 13) / 2,
)


def read_bytes(data, limits=None, **options):
    data = data.encode() if isinstance(data, str) else data
    limits = limits or Limits()
    return read(Source.from_upload({"scene.dat": data}, limits), ReadOptions(**options), limits)


def columns(scene=SCENE, *, directions="xyz", samples="parts", unit=None):
    """Columns by title. With a `unit` of frequency, the samples are in exp(+iwt)."""
    channels, frequencies = scene.values.shape
    sweep, values = np.tile(scene.wavenumbers, channels), scene.values.ravel()
    table = {"wavenumber": sweep}
    if unit:
        hertz = {"hz": 1, "khz": 1e3, "mhz": 1e6, "ghz": 1e9}[unit]
        table, values = {f"frequency_{unit}": sweep * SPEED / (2 * np.pi * hertz)}, values.conj()
    for side, vectors in (("receiver", scene.receivers), ("incident", scene.incident)):
        x, y, *z = np.repeat(vectors, frequencies, axis=0).T
        if directions == "xyz":
            table |= {f"{side}_{axis}": part for axis, part in zip("xyz", [x, y, *z], strict=False)}
            continue
        table[f"{side}_azimuth_deg"] = np.degrees(np.arctan2(y, x))
        if z:
            from_z = np.arcsin if directions == "elevation" else np.arccos
            table[f"{side}_{directions}_deg"] = np.degrees(from_z(z[0]))
    phase = {"phase_deg": np.angle(values, deg=True)}
    kinds = {
        "parts": {"real": values.real, "imag": values.imag},
        "polar": {"magnitude": abs(values)} | phase,
        "decibels": {"magnitude_db": 20 * np.log10(abs(values))} | phase,
        "complex": {"far_field": values},
    }
    return table | kinds[samples]


def lines(table=None, delimiter=",", cell=str, title=str):
    table = columns() if table is None else table
    rows = [[cell(value) for value in row] for row in zip(*table.values(), strict=True)]
    return [delimiter.join(row) for row in [[title(name) for name in table], *rows]]


def text(*arguments, **keywords):
    return joined(lines(*arguments, **keywords))


def joined(rows, end="\n"):
    return end.join(rows) + end


def with_comma(value):
    return str(value).replace(".", ",")


def _pretty(name):
    *words, unit = name.split("_")
    units = {"ghz": "(GHz)", "deg": "(°)", "db": "[dB]"}
    return " ".join([*words, units.get(unit, unit)]).capitalize()


def table_dialects():
    """By name: the file, and the options that it needs."""
    header, *rows = lines()
    clean = text()
    polar = columns(directions="elevation", samples="decibels", unit="ghz")
    complex_column = columns(samples="complex")
    hertz = {f"in {unit}": text(columns(unit=unit)) for unit in ("hz", "khz", "mhz", "ghz")} | {
        "titles with units": text(polar, title=_pretty),
        "wrapped titles": text(polar, title=lambda n: '"' + _pretty(n).replace(" ", "\n") + '"'),
        "units row": joined(
            [
                "Frequency,Azimuth,Elevation,incident_azimuth_deg,Incident elevation,Mag,Phase",
                "GHz,deg,°,deg,deg,dB,deg",
                *lines(polar)[1:],
            ]
        ),
        "aligned titles": text(polar, "   ", title=_pretty),
        "German Excel": ("Meßreihe;;\r\n;;\r\n" + text(polar, ";", with_comma, _pretty)).encode(
            "cp1252"
        ),
        "grouped thousands": text(columns(unit="hz"), "\t", lambda value: f"{value:,.14f}"),
    }
    plain = {
        "clean": clean,
        "elevation": text(columns(directions="elevation", samples="polar")),
        "colatitude": text(columns(directions="colatitude")),
        **{name: clean.encode(name) for name in ("utf-8-sig", "utf-16", "utf-32")},
        **{name: clean.encode(name) for name in ("utf-16-le", "utf-16-be")},
        "big-endian with a mark": codecs.BOM_UTF16_BE + clean.encode("utf-16-be"),
        "Cyrillic title": ("Измерение\n" + clean).encode("cp1251"),
        "old Mac": joined([header, *rows], "\r"),
        "no last line end": clean.rstrip(),
        "semicolons": text(None, ";", with_comma),
        "semicolons and points": text(None, ";"),
        "sep line": "sep=:\r\n" + text(None, ":", with_comma),
        "tabs": text(None, "\t", title=str.upper),
        "spaces": text(None, " ", lambda value: f"{value:25.16e}"),
        "Fortran": text(None, " ", lambda value: f"{value:.16E}".replace("E", "D")),
        "padded": text(None, " , "),
        "quoted commas": text(None, ",", lambda v: f'"{with_comma(v)}"', lambda n: f'"{n}"'),
        "savetxt": joined(["# " + header.replace(",", " "), *rows]),
        "comments": joined(
            ['Run 7, 5" rod', "# real, imag", "", header, *rows[:9], '% "a', ",,,", *rows[9:], ""]
        ),
        "trailing delimiters": joined([header, *(row + ",," for row in rows)]),
        "extra columns": joined(
            [f",{header},note", *(f'{n},{row},"a, b\nc"' for n, row in enumerate(rows))]
        ),
        "reversed columns": text(dict(reversed(columns().items()))),
        "shuffled": joined([header, *random.Random(0).sample(rows, len(rows))]),
        "joined twice": clean + clean,
        "Unicode minus": clean.replace("-", "\u2212"),
        "Python complex": text(complex_column),
        "MATLAB complex": text(complex_column, cell=lambda v: str(v).strip("()").replace("j", "i")),
        "spaced complex": text(complex_column, ";", lambda v: with_comma(v).replace("+", " + ")),
        "both kinds of sample": text(columns() | columns(samples="decibels")),
        "both kinds of direction": text(columns() | columns(directions="elevation")),
    }
    return {name: (data, {}) for name, data in plain.items()} | {
        name: (data, IN_AIR) for name, data in hertz.items()
    }


def assert_is_scene(measurement, scene=SCENE, tolerance=1e-9):
    """The same samples at the same directions, whatever the order of channels or the convention."""
    wavenumbers = measurement.wavenumbers or (
        2 * np.pi * np.array(measurement.frequencies_hz) / measurement.wave_speed
    )
    values = measurement.far_field.to_array()
    if measurement.time_convention == "exp(+iwt)":
        values = values.conj()
    receivers = np.array(measurement.receiver_directions)
    incident = np.broadcast_to(measurement.incident_directions or -receivers, receivers.shape)
    found, true = np.hstack([receivers, incident]), np.hstack([scene.receivers, scene.incident])
    order = (true @ found.T).argmax(axis=1)
    assert values.shape == scene.values.shape
    np.testing.assert_allclose(wavenumbers, scene.wavenumbers, rtol=tolerance)
    np.testing.assert_allclose(found[order], true, atol=tolerance)
    np.testing.assert_allclose(values[order], scene.values, atol=tolerance * abs(values).max())
