"""Measurements of points by a line of near antennas in water, from the path formula alone."""

import numpy as np

from mfmusic_client import Measurement

SPEED, RATE, START, CARRIER = 1480.0, 20e6, 10e-6, 2e6  # m/s, Hz, s, Hz
HERTZ = np.linspace(1e6, 3e6, 81)
BODY = np.array([0.003, 0.021])  # m
BOX = {"lower": [-0.006, 0.016], "upper": [0.008, 0.025]}
_ELEMENTS = np.column_stack([[-0.012, -0.007, 0.001, 0.005, 0.013], np.zeros(5)])
EMITTERS, RECEIVERS = (_ELEMENTS[side] for side in np.triu_indices(5))


def paths(emitters=EMITTERS, receivers=RECEIVERS, body=BODY):
    """[J], in metres."""
    return np.linalg.norm(emitters - body, axis=1) + np.linalg.norm(receivers - body, axis=1)


def spectra(lengths):
    """[J][K] in exp(+iwt), with 1% of noise."""
    noise = np.random.default_rng(0).normal(0, 0.01, (len(lengths), len(HERTZ), 2)) @ [1, 1j]
    return np.exp(-2j * np.pi * np.outer(lengths, HERTZ) / SPEED) + noise


def pulses(lengths, samples=600):
    """[J][N], as a converter of 16 bits gives them."""
    cycles = CARRIER * (START + np.arange(samples) / RATE - lengths[:, None] / SPEED)
    clean = 9000 * np.exp(-(cycles**2)) * np.cos(2 * np.pi * cycles)
    return (clean + np.random.default_rng(0).normal(0, 50, clean.shape)).astype(np.int16)


def sweep(values=None, **changes):
    fields = {"emitter_positions": EMITTERS, "receiver_positions": RECEIVERS} | changes
    return Measurement.from_arrays(
        spectra(paths()) if values is None else values,
        frequencies_hz=HERTZ,
        wave_speed=SPEED,
        time_convention="exp(+iwt)",
        wavenumber_power=0,
        **fields,
    )


def traces(values=None, **changes):
    fields = {"emitter_positions": EMITTERS, "receiver_positions": RECEIVERS} | changes
    values = pulses(paths()) if values is None else values
    return Measurement.from_traces(
        values, sample_rate_hz=RATE, start_time_s=START, wave_speed=SPEED, **fields
    )


def request_of(measurement, **fields):
    """The body of a reconstruction in `BOX` that needs no fit."""
    known = {"region": dict(BOX), "method": "music", "scatterer_count": 1}
    return {"measurement": measurement.model_dump(exclude_none=True)} | known | fields


def plane_request(**fields):
    """The same scene in 3-D, in the plane y = 0.002, with the antennas beside that plane."""
    emitters, receivers = (np.insert(end, 1, -0.003, axis=1) for end in (EMITTERS, RECEIVERS))
    values = pulses(paths(emitters, receivers, np.insert(BODY, 1, 0.002)))
    region = {name: [x, 0.002, z] for name, (x, z) in BOX.items()}
    measurement = traces(values, emitter_positions=emitters, receiver_positions=receivers)
    return request_of(measurement, region=region, **fields)
