import pytest

from mfmusic.tasks.export_mistakes import export_mistakes
from mfmusic_client import Measurement, ReconstructionRequest, Region
from tests.support.instruments import HERTZ, echoes, variables


@pytest.mark.parametrize(
    ("changes", "codes"),
    [
        ({}, []),
        ({"far_field": 0 * echoes()}, []),
        ({"far_field": abs(echoes())}, ["no_phase"]),
        ({"frequencies_hz": HERTZ / 1e9}, ["region_below_wavelength"]),
    ],
)
def test_a_mistake_in_the_export_is_pointed_out(changes, codes):
    measurement = Measurement.from_arrays(**variables(**changes))
    assert [mistake.code for mistake in export_mistakes(measurement, Region(radius=0.2))] == codes


def test_null_options_are_as_good_as_none():
    required = {"measurement": Measurement.from_arrays(**variables()), "region": {"radius": 1}}
    nulls = dict.fromkeys(["music", "grid", "scatterer_count"])
    assert ReconstructionRequest(**required, **nulls) == ReconstructionRequest(**required)
