"""Wave speeds by the name of a medium, in metres a second."""

import math

LIGHT_SPEED = 299_792_458.0


def speeds_of_permittivities(least: float, most: float) -> tuple[float, float]:
    """The lowest and highest speed of radio waves, for relative permittivities in this range."""
    return LIGHT_SPEED / math.sqrt(most), LIGHT_SPEED / math.sqrt(least)


# A solid varies from sample to sample, so its name stands for a range, which the fit narrows.
MATERIALS: dict[str, float | tuple[float, float]] = {
    "light": LIGHT_SPEED,
    # Sound, at about 20 degrees Celsius. In solids, the longitudinal wave.
    "air": 343.0,
    "water": 1480.0,
    "tissue": (1450.0, 1650.0),
    "acrylic": (2600.0, 2800.0),
    "polystyrene": (2250.0, 2450.0),
    "brass": (4200.0, 4800.0),
    "copper": (4500.0, 5050.0),
    "steel": (5600.0, 6050.0),
    "titanium": (5950.0, 6300.0),
    "aluminium": (6150.0, 6500.0),
    # Radar.
    "ice": speeds_of_permittivities(3.0, 4.0),
    "asphalt": speeds_of_permittivities(3.0, 9.0),
    "rock": speeds_of_permittivities(4.0, 10.0),
    "concrete": speeds_of_permittivities(4.0, 14.0),
    "sand": speeds_of_permittivities(3.0, 25.0),
    "soil": speeds_of_permittivities(4.0, 30.0),
}
_OTHER_NAMES = {"aluminum": "aluminium", "plexiglas": "acrylic", "perspex": "acrylic"}


def speed_of_material(name: str) -> float | tuple[float, float] | None:
    """A speed, or the lowest and highest. None for an unknown name."""
    key = name.strip().lower()
    return MATERIALS.get(_OTHER_NAMES.get(key, key))
