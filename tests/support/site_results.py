"""A scan over a layer, and a result of it that is written down and not computed."""

import base64

import numpy as np

import mfmusic_client as wire

MEDIUM = {
    "wave_speed": 1480.0,
    "start_time_s": -1.25e-6,
    "start_time_s_std": 2.1e-8,
    "layers": [
        {
            "wave_speed": 5912.34,
            "wave_speed_std": 12.0,
            "depth": 0.01,
            "depth_std": 1.5e-5,
            "slope": [0.02],
        }
    ],
}
REFLECTORS = [{"depth": 0.036, "slope": [0.0], "strength": 0.42}]
BODIES = [[0.015, 0.016], [0.045, 0.03]]  # The second is doubted.


def site_result(bodies=BODIES, length=0.06, points=(121, 61), **fields):
    """Its backprojection has a spot at each body, and the first is the brightest."""
    lower, upper = [0.0, 0.005], [length, 0.04]
    axes = list(map(np.linspace, lower, upper, points))
    image = np.zeros(points, "<f4")
    for number, (x, y) in enumerate(bodies):
        spot = np.outer(
            *(np.exp(-(((a - at) / 0.0015) ** 2)) for a, at in zip(axes, (x, y), strict=True))
        )
        image += (0.6 if number else 1) * spot
    grid = {
        "axes": [axis.tolist() for axis in axes],
        "shape": points,
        "data": base64.b64encode(image).decode(),
    }
    scatterers = [
        {
            "position": position,
            "position_std": [1e-4, 2e-4],
            "strength": 1e-6,
            "significance": 30.0,
            "trusted": number != 1,
            "contrast_db": 7.5 if number == 1 else 24.0,
        }
        for number, position in enumerate(bodies)
    ]
    document = {
        "scatterers": scatterers,
        "fit": {"noise_std": 1, "unexplained_share": 0.02, "amplitude_model": "extended"},
        "medium": MEDIUM,
        "region": {"lower": lower, "upper": upper},
        "reflectors": REFLECTORS,
        "indicators": {
            "I1": {"peaks": []},
            "I2": {"peaks": []},
            "backprojection": {"peaks": [], "grid": grid},
        },
        "music": None,
        "warnings": [],
        "method": "auto",
        "dimension": 2,
        "compute_seconds": 1,
        "version": wire.__version__,
    }
    return wire.Reconstruction.model_validate(document | fields)


def site_request(length=0.06):
    """It has no region. Its traces are empty, so nothing can be computed from it."""
    measurement = wire.Measurement.from_traces(
        np.zeros((31, 8), "<i2"),
        sample_rate_hz=5e7,
        wave_speed="water",
        layers=[wire.Layer(wave_speed="steel")],
        receiver_positions=np.linspace([0, 0], [length, 0], 31),
        backscatter=True,
    )
    return wire.ReconstructionRequest(measurement=measurement)
