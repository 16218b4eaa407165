"""The numbers behind the figure of the measurement, against paths and noise that are known."""

import base64
import json

import numpy as np
import pytest

from mfmusic.tasks import job, profiles
from mfmusic.tasks.context import TaskContext
from tests.support import near_scenes as near

ANGLES = np.radians(np.arange(0, 360, 20))
RECEIVERS = np.column_stack([np.cos(ANGLES), np.sin(ANGLES)])
BODIES = np.array([[0.5, 0.2], [-0.3, -0.6]])


def kept_by(request):
    """The document, its paths [P], and its decibels [channel][P], measured and left."""
    files = {}
    context = TaskContext(write=lambda name, offset, chunk: files.update({name: chunk}))
    job.run(json.dumps(request | {"grid": {"points_per_axis": 3}}).encode(), context)
    document = json.loads(files[profiles.FILE_NAME])
    measured, left = (
        np.frombuffer(base64.b64decode(document[name]), "u1").reshape(len(document["channels"]), -1)
        / -document["levels_a_decibel"]
        for name in ("measured", "left")
    )
    return document, np.linspace(*document["paths"], measured.shape[1]), measured, left


def sweep(frequencies, strengths, delay=0.0, **fields):
    k = np.linspace(20, 60, frequencies)
    paths = delay - 2 * RECEIVERS @ BODIES.T
    values = np.exp(1j * paths[:, None] * k[:, None]) @ strengths
    values += np.random.default_rng(1).normal(0, 0.01, (*values.shape, 2)) @ [1, 1j]
    measurement = {
        "wavenumbers": k.tolist(),
        "wavenumber_power": 0,
        "receiver_directions": RECEIVERS.tolist(),
        "backscatter": True,
        "far_field": {"real": values.real.tolist(), "imag": values.imag.tolist()},
    }
    return {"measurement": measurement, "region": {"radius": 1}, **fields}, paths


@pytest.mark.parametrize("frequencies", [60, 900])  # The fit thins the longer sweep.
def test_a_delayed_echo_lies_on_its_fitted_path_and_leaves_noise(frequencies):
    request, true = sweep(frequencies, [1, 0], delay=0.4)
    document, paths, measured, left = kept_by(request)
    step = paths[1] - paths[0]
    np.testing.assert_allclose(paths[measured.argmax(axis=1)], true[:, 0], atol=step)
    fitted = paths[0] + step * np.array(document["body_rows"])
    np.testing.assert_allclose(fitted, true[:, :1].T, atol=step / 2)
    # The sum over a sweep lifts an echo above white noise by the root of its length.
    noise = 10 * np.log10(2 * 0.01**2 / frequencies)
    assert 10 * np.log10(np.mean(10 ** (left / 10))) == pytest.approx(noise, abs=5)


def test_what_the_fit_left_has_the_scale_of_the_measurement():
    request, _ = sweep(60, [0, 0])
    _, _, measured, left = kept_by(request)
    np.testing.assert_allclose(left, measured, atol=0.3)


def test_the_envelope_of_a_trace_peaks_at_its_whole_path():
    document, paths, measured, left = kept_by(near.request_of(near.traces(), method="auto"))
    step = paths[1] - paths[0]
    tops = measured >= measured.max(axis=1, keepdims=True) - 1
    np.testing.assert_allclose(tops @ paths / tops.sum(axis=1), near.paths(), atol=step)
    fitted = paths[0] + step * np.array(document["body_rows"][0])
    np.testing.assert_allclose(fitted, near.paths(), atol=step)
    assert left.max() < -30
