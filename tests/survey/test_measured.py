"""A measured slab, laid end to end."""

import numpy as np
from scipy.spatial.distance import cdist

from mfmusic import core
from mfmusic_client import PackedArray
from tests.support.scenes import positions_of
from tests.support.shared_data import measured_scenes, needs_shared_data


@needs_shared_data
def test_two_slabs_give_twice_the_bars():
    (scene,) = measured_scenes()["rebars"]
    given = scene["request"]["measurement"]
    values, places = (
        PackedArray(**given["traces"]["values"]).to_array(),
        given["receiver_positions"],
    )
    shift = np.array([len(places) * places[1][0], 0])
    traces = core.Traces.from_arrays(
        np.vstack([values, values]),
        core.Channels(receiver_positions=np.vstack([places, places + shift]), backscatter=True),
        sample_rate_hz=given["traces"]["sample_rate_hz"],
        start_time_s=given["traces"]["start_time_s"],
        wave_speed=given["wave_speed"],
    )
    box = scene["request"]["region"]
    result = core.reconstruct(traces, core.Box(box["lower"], box["upper"] + shift))
    bars = np.vstack([scene["truth"], scene["truth"] + shift])
    near = cdist(positions_of(result), bars) < scene["tolerance"]
    assert near.shape == (28, 28)
    assert near.any(axis=0).all()
