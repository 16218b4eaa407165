"""The generator of instrument scenes, and the scorer."""

import json
from functools import partial

import numpy as np
import pytest

from benchmarks import fresh_instruments, fresh_scenes, score
from benchmarks.fresh_instruments.discs import disc_samples
from mfmusic.core import Body, Channels, simulate
from mfmusic_client import ReconstructionRequest
from tests.core.test_simulation import SWEEP, channels, error


def as_json(scene):
    return json.dumps(scene, default=np.ndarray.tolist)


@pytest.mark.parametrize("emitters", ["emitter_positions", "incident_directions"])
@pytest.mark.parametrize("receivers", ["receiver_positions", "receiver_directions"])
def test_coupled_discs_agree_with_the_finite_model(emitters, receivers):
    probes = Channels(**dict(zip((emitters, receivers), 1.5 * channels(2), strict=True)))
    discs = np.array([[0.4, 0.1], [-0.3, -0.2], [0, 0.6]]), [0.2, 0.15, 0.1], [2.0, -0.5, 1.0]
    bodies = [Body(*disc) for disc in zip(*discs, strict=True)]
    solved = simulate(bodies, wavenumbers=SWEEP, channels=probes).recording.values
    assert error(disc_samples(*discs, SWEEP, probes), solved) < 1e-4


@pytest.mark.parametrize(("surface", "sign"), [("soft", -1), ("hard", 1)])
def test_a_large_metal_disc_reflects_as_a_curved_mirror(surface, sign):
    k, probe = np.array([60.0]), Channels(receiver_directions=[[1, 0]], backscatter=True)
    mirror = sign * np.sqrt(-4j * np.pi * k) * np.exp(-2j * k)
    assert error(disc_samples(np.zeros((1, 2)), [1.0], [surface], k, probe), mirror[None]) < 0.03


@pytest.mark.parametrize("family", fresh_instruments.FAMILIES)
def test_a_scene_is_a_valid_request_with_its_truth_in_the_region(family):
    scene = json.loads(as_json(fresh_instruments.draw(family, 1, seed=5)))
    region = ReconstructionRequest.model_validate(scene["request"]).region
    assert bool(scene["truth"]) == (family != "clutter-only")
    for position in np.array(scene["truth"]):
        if region.radius:
            assert np.linalg.norm(position) < region.radius
        else:
            assert np.all((region.lower <= position) & (position <= region.upper))


def test_scenes_follow_the_seed_and_name_their_slip():
    first, again, other = (as_json(fresh_instruments.draw("slips", 3, s)) for s in (1, 1, 2))
    assert first == again != other
    assert json.loads(first)["slip"] == "channel_order"


@pytest.mark.parametrize(
    ("found", "trusted", "marks", "passed"),
    [
        ([[5, 0.9], [0, 0]], False, {}, True),
        ([[5, 1.1], [0, 0]], True, {}, False),
        ([[0, 0], [0, 0]], True, {}, False),
        ([[0, 0]], False, {}, False),
        ([[0, 0]], False, {"misdescribed": True}, True),
        ([[0, 0]], True, {"misdescribed": True}, False),
        ([[0, 0], [9, 9]], True, {"strongest_only": True, "truth": [[0, 0]]}, True),
        ([], True, {"truth": []}, True),
    ],
)
def test_the_pass_rule(found, trusted, marks, passed):
    scene = {"truth": [[0, 0], [5, 0]], "tolerance": 1} | marks
    reply = {"scatterers": [{"position": at} for at in found], "trusted": trusted}
    assert score.judge(scene, reply).passed == passed


def test_a_file_scores_alike_in_process_and_over_http(tmp_path, http):
    scene = fresh_scenes.draw("random-2d", 0, seed=0)
    refused = scene | {"request": {}, "misdescribed": True}
    file = tmp_path / "scenes.jsonl"
    file.write_text("\n".join(map(as_json, (scene, scene | {"truth": []}, refused))))
    for ask in (score.in_process, partial(score.over_http, str(http.base_url))):
        verdicts, _ = score.score_file(file, ask)
        assert [verdict.passed for verdict in verdicts] == [True, False, False]
