"""Draw scenes as instruments record them: `python -m benchmarks.fresh_instruments FOLDER`.

Each FAMILY.jsonl has a scene a line: `request`, `truth`, `tolerance`, and for diagnosis `flaws`.
A scene whose request misdescribes its data also has `misdescribed` and `slip`.
docs/simulation.md describes the families. A scene depends only on the seed, family and number.
"""

from benchmarks.fresh_instruments import airborne, slips, sweeps, traces
from benchmarks.fresh_scenes import generator_of


def clutter_only(rng, number):
    return (sweeps.turntable, traces.array, traces.scan)[number % 3](rng, number // 3, empty=True)


FAMILIES = {
    "turntable": sweeps.turntable,
    "sector": sweeps.sector,
    "channel-delays": sweeps.channel_delays,
    "faulty-channels": sweeps.faulty_channels,
    "outside": sweeps.outside,
    "metal": sweeps.metal,
    "ring": sweeps.ring,
    "dome": sweeps.dome,
    "few-antennas": sweeps.few_antennas,
    "array": traces.array,
    "scan": traces.scan,
    "clutter-only": clutter_only,
    "slips": slips.slips,
    "airborne": airborne.airborne,
}


def draw(family, number, seed):
    """One line of a family's file, as a dictionary."""
    rng = generator_of(family, number, seed)
    return FAMILIES[family](rng, number).line(rng)
