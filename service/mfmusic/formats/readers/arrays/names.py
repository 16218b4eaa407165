"""What the name of a variable means."""

import math
import re
from dataclasses import dataclass

from mfmusic.formats.readers.scales import METRES, SECONDS

SIDES = ("receiver", "emitter", "element")


@dataclass(frozen=True)
class Meaning:
    """A variable by its documented name."""

    name: str
    scale: float | None = None  # To metres, seconds, hertz or degrees, if the name has a unit.


def meaning_of(title: str) -> Meaning | None:
    """Letter case and punctuation do not count. None for a name of the user's own."""
    return _MEANINGS.get(re.sub(r"[\W_]", "", title.casefold().replace("μ", "u")))


def _vocabulary() -> dict[str, Meaning]:
    known: dict[str, Meaning] = {}

    def add(name: str, stems: str = "", units: dict[str, float] | None = None) -> None:
        for stem in stems.split():
            for unit, scale in (units or {}).items():
                known[stem + unit] = Meaning(name, scale)
            if not name.endswith(("_deg", "frequencies_hz")):  # These have no usual unit.
                known[stem] = Meaning(name)
        known.setdefault(name.replace("_", "").replace(".", ""), Meaning(name))

    hertz = {"hz": 1.0, "khz": 1e3, "mhz": 1e6, "ghz": 1e9}
    angle = {"deg": 1.0, "rad": math.degrees(1)}
    add("far_field", "samples")
    add("far_field.real", "real samplesreal")
    add("far_field.imag", "imag samplesimag")
    add("traces", "ascans bscan waveforms")
    for name in ("background", "background.real", "background.imag"):
        add(name)
    add("wavenumbers", "wavenumber")
    add("frequencies_hz", "frequencies frequency freqs freq f", hertz)
    add("times", "times time t", SECONDS)
    add("sample_rate_hz", "samplerate samplingrate samplingfrequency fs", hertz)
    add("start_time_s", "starttime t0", SECONDS)
    add("start_time_range_s", "starttimerange", SECONDS)
    add("demodulation_hz", "demodulation demodulationfrequency", hertz)
    add("wave_speed", "soundspeed speedofsound")
    for name in ("wave_speed_range", "permittivity", "pulse", "layers"):
        add(name)
    add("layers.wave_speed", "layerspeeds layerspeed")
    add("layers.wave_speed_range", "layerspeedranges")
    add("layers.depth", "layerdepths layerdepth", METRES)
    add("layers.slope", "layerslopes layerslope")
    add("antenna_separation", "antennaseparation", METRES)
    add("trace_spacing", "tracespacing", METRES)
    add("element_pitch", "elementpitch", METRES)
    add("extra_path", "extrapath", METRES)
    known |= {f"path{unit}": Meaning("extra_path", scale) for unit, scale in METRES.items()}
    for side, words in zip(
        SIDES, ("receiver rx", "emitter transmitter tx", "element antenna"), strict=True
    ):

        def forms(endings: str, words: str = words) -> str:
            return " ".join(word + end for word in words.split() for end in endings.split(","))

        add(f"{side}_positions", forms("positions,position,pos"), METRES)
        for axis in "xyz":
            # In a table, receiver_x is part of a direction.
            short = f",{axis}" * (side != "receiver")
            add(f"{side}_position_{axis}", forms(f"position{axis},pos{axis}{short}"), METRES)
        if side != "element":
            add(f"{side}_numbers", forms("numbers,number,index,indices,element,"))
    for side, prefixes in (("receiver", ("receiver", "rx", "")), ("incident", ("incident",))):
        add(f"{side}_directions", f"{side}direction")
        for kind in ("azimuth", "elevation"):
            stems = " ".join(prefix + kind + plural for prefix in prefixes for plural in ("", "s"))
            add(f"{side}_{kind}_deg", stems, angle)
    for name in ("time_convention", "backscatter", "wavenumber_power", "band_hz"):
        add(name)
    for part in ("radius", "center", "lower", "upper"):
        add(f"region.{part}")
    return known


_MEANINGS = _vocabulary()
NAMES = list(dict.fromkeys(meaning.name for meaning in _MEANINGS.values()))
