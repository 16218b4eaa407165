"""The simulated laboratories' recordings, in the files that their instruments would save."""

import io
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from scipy.io import savemat

from mfmusic.cli import failures, sample_scenes
from mfmusic.core.arrays import Complexes, Floats

_MAT_TITLE = b"MATLAB 5.0 MAT-file, simulated by mfmusic".ljust(116)


@dataclass(frozen=True)
class Sample:
    description: str
    bodies: Floats  # [M][2], in metres
    files: dict[str, bytes]  # by their paths within the folder
    main_file: str
    flags: str  # that `locate` needs for it


def turntable() -> Sample:
    scene = sample_scenes.turntable()
    files = {"empty.s1p": _touchstone(scene.frequencies_hz, scene.empty_sweep)}
    index = ["file,receiver_azimuth_deg,background_file,path_m"]
    for azimuth, sweep in zip(scene.azimuths_deg, scene.sweeps, strict=True):
        name = f"sweeps/{azimuth:03.0f}.s1p"
        files[name] = _touchstone(scene.frequencies_hz, sweep)
        index.append(f"{name},{azimuth:g},empty.s1p,{scene.path_m:g}")
    return Sample(
        f"{len(scene.sweeps)} sweeps of three plastic rods on a turntable",
        scene.bodies,
        files | {"index.csv": _text(index)},
        "index.csv",
        "--backscatter --radius 0.15",
    )


def array() -> Sample:
    scene = sample_scenes.array()
    emitters, receivers = np.transpose(scene.pairs) + 1.0
    x, depth = scene.antennas.T
    capture = {
        "time_data": scene.traces.T.astype(np.int16),
        "tx": emitters,
        "rx": receivers,
        "time": scene.times_s[:, None],
        "array": {"el_xc": x, "el_zc": depth},
    }
    with io.BytesIO() as file:
        savemat(file, {"exp_data": capture})  # type: ignore[arg-type]  # The stubs lack files.
        # SciPy's own title holds the time, and a sample must be the same each time it is written.
        content = _MAT_TITLE + file.getvalue()[len(_MAT_TITLE) :]
    return Sample(
        f"{len(scene.traces)} ultrasound traces of three wires in water",
        scene.bodies,
        {"capture.mat": content},
        "capture.mat",
        "--wave-speed water --start-time-s 0",
    )


def scan() -> Sample:
    scene = sample_scenes.scan()
    rows = [",".join(["time_ns", *(f"{x:g}" for x in scene.antennas[:, 0])])]
    for time_s, counts in zip(scene.times_s, scene.traces.T.astype(int), strict=True):
        rows.append(",".join([f"{1e9 * time_s:g}", *map(str, counts)]))
    return Sample(
        f"{len(scene.traces)} radar traces of three ducts in concrete",
        scene.bodies,
        {"bscan.csv": _text(rows)},
        "bscan.csv",
        "--backscatter --wave-speed 0.8e8..1.6e8",
    )


def immersion() -> Sample:
    scene = sample_scenes.immersion()
    emitters, receivers = np.transpose(scene.pairs)
    with io.BytesIO() as file:
        np.savez(
            file,
            traces=scene.traces.astype(np.int16),
            times=scene.times_s,
            element_positions=scene.antennas,
            emitter_numbers=emitters,
            receiver_numbers=receivers,
        )
        content = file.getvalue()
    return Sample(
        f"{len(scene.traces)} ultrasound traces of three holes in a steel block under water",
        scene.bodies,
        {"capture.npz": content},
        "capture.npz",
        "--wave-speed water --layer steel",
    )


SAMPLES = {"turntable": turntable, "array": array, "scan": scan, "immersion": immersion}


def write(sample: Sample, folder: Path) -> None:
    """A real measurement may bear the name of a sample's file, so no other content is replaced."""
    files = {folder / name: content for name, content in sample.files.items()}
    try:
        for path, content in files.items():
            if path.exists() and not (path.is_file() and path.read_bytes() == content):
                raise failures.unusable(f"{path} exists already; give a new or empty directory")
        for parent in {path.parent for path in files}:
            parent.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise failures.unusable(f"cannot write to {folder}: {error.strerror}") from None
    for path, content in files.items():
        failures.save(path, content)


def _touchstone(frequencies_hz: Floats, sweep: Complexes) -> bytes:
    rows = [
        f"{hertz:.0f} {s11.real:.6e} {s11.imag:.6e}"
        for hertz, s11 in zip(frequencies_hz, sweep, strict=True)
    ]
    return _text(["! Simulated by mfmusic", "# Hz S RI R 50", *rows])


def _text(lines: list[str]) -> bytes:
    return "".join(f"{line}\n" for line in lines).encode()
