"""Error rates of method "auto". `benchmarks/statistics.py` measures them on more trials."""

from benchmarks import statistics


def test_noise_alone_gives_no_scatterer():
    assert statistics.false_alarm_rate(trials=200) <= 0.01


def test_point_scatterers_reach_the_cramer_rao_bound_with_honest_error_bars():
    efficiency = statistics.efficiency(trials=60)
    assert efficiency.miscounted == 0
    assert efficiency.error_over_bound < 1.2
    assert 0.88 <= efficiency.within_two_std <= 0.99
