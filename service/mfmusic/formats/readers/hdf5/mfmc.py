"""MFMC 2.0, the multi-frame full matrix capture of ultrasound arrays.

Its indices count from 1, its laws and probes are HDF5 references, its lengths are in metres, and
its velocities are shear and then longitudinal.
"""

import re
from dataclasses import dataclass
from typing import Any

import h5py
import numpy as np
from numpy.typing import NDArray

from mfmusic.core.arrays import Floats
from mfmusic.formats.readers import ultrasound
from mfmusic.formats.readers.arrays.variables import check_variable_count
from mfmusic.formats.readers.assembly import assemble
from mfmusic.formats.readers.hdf5.datasets import Loader, member, text_attribute
from mfmusic.formats.readers.notes import assumed, inconsistent_header
from mfmusic.formats.readers.overrides import chosen_channel
from mfmusic.formats.readers.source import Source
from mfmusic.formats.sizes import check_shape
from mfmusic_client import MeasurementUpload, ReadOptions, ResultWarning

_SAME_PLACE = 1e-6  # metres
_LEVEL = 1e-6  # radians
_LEAST_COSINE = 0.2  # between the z axis and the way into the specimen


@dataclass(frozen=True)
class _Ends:
    """One end of each of J channels, in the specimen's coordinates."""

    positions: Floats  # [J][3]
    facing: Floats  # [J][3], the probe's z axis
    surfaces: Floats  # [J][4]: the wedge's face is where [:3] . point = [3]; NaN without one
    mirrored: Floats  # [J][4], the same if the normal's x has the wrong sign
    is_dead: NDArray[np.bool_]  # [J]


def find_roots(file: h5py.File) -> list[h5py.Group]:
    """An MFMC structure may be the whole file, or a group in it."""
    return [file] if text_attribute(file, "TYPE") == "MFMC" else _groups(file, "MFMC")


def read(
    source: Source, roots: list[h5py.Group], loader: Loader, options: ReadOptions
) -> MeasurementUpload:
    """One sequence, with its frames at different places as further channels."""
    notes: list[ResultWarning] = []
    sequences = [sequence for root in roots for sequence in _groups(root, "SEQUENCE")]
    if not sequences:
        raise source.refuse("this MFMC file holds no sequence; export it again")
    sequence = sequences[chosen_channel(source, options, len(sequences), "sequences", notes)]
    shape = getattr(member(sequence, "MFMC_DATA"), "shape", None)
    if not shape or not all(shape):
        raise source.refuse("this MFMC sequence holds no frame; export it again")
    channels = int(np.prod(shape[:-1]))
    check_shape(source.name, (channels, shape[-1]), loader.limits, are_traces=True)
    traces = loader.required(sequence, "MFMC_DATA").reshape(channels, shape[-1])
    emitters, receivers = (
        _ends(sequence, name, channels, loader) for name in ("TRANSMIT_LAW", "RECEIVE_LAW")
    )
    if (is_dead := emitters.is_dead | receivers.is_dead).any():
        traces = np.where(is_dead[:, None], np.float32("nan"), traces)
    pairs = np.hstack([emitters.positions, receivers.positions])
    kept = np.sort(np.unique(pairs, axis=0, return_index=True)[1])
    if len(kept) < channels:
        notes.append(assumed("Of the frames that repeat a place of the probe, the first was read."))
    step_s = float(_numbers(sequence, "TIME_STEP", loader, 1)[0])
    stated: dict[str, Any] = {
        "traces": traces[kept],
        "sample_rate_hz": 1 / step_s if step_s > 0 else None,
        "start_time_s": float(np.nan_to_num(_numbers(sequence, "START_TIME", loader, 1)[0])),
    }
    speeds = [_numbers(sequence, f"{of}_VELOCITY", loader, 2)[1] for of in ("WEDGE", "SPECIMEN")]
    axes, surface = _scene(source, emitters, receivers, options, notes)
    stated["emitter_positions"] = emitters.positions[kept] @ axes.T
    stated["receiver_positions"] = receivers.positions[kept] @ axes.T
    stated |= ultrasound.medium(speeds, surface, options, notes)
    measurement = assemble(source, stated, options, loader.limits, notes, has_length_unit=True)
    summary = f"MFMC, {len(np.unique(pairs.reshape(-1, 3), axis=0))} places of elements"
    summary += ", on a wedge" * bool(surface)
    upload = MeasurementUpload(
        measurement=measurement, format="mfmc", warnings=notes, summary=summary
    )
    ultrasound.loosen_time_zero(upload, options)
    return upload


def _groups(parent: h5py.Group, kind: str) -> list[h5py.Group]:
    """In the order of their numbers: SEQUENCE<10> comes after SEQUENCE<9>."""
    check_variable_count(len(parent))
    names = sorted(parent, key=lambda name: re.sub(r"\d+", lambda m: m[0].zfill(9), name))
    members = (member(parent, name) for name in names)
    return [m for m in members if isinstance(m, h5py.Group) and text_attribute(m, "TYPE") == kind]


def _numbers(group: h5py.Group, name: str, loader: Loader, count: int) -> Floats:
    """An attribute, which some programs write as a dataset. NaN where there is none."""
    if name in group.attrs:
        values = np.ravel(group.attrs[name])
    else:
        values = loader.required(group, name).ravel() if name in group else np.full(count, np.nan)
    if values.size != count:
        raise loader.source.refuse(f"{name} has {values.size} values, and MFMC prescribes {count}")
    return values.astype(float)


def _element(law: h5py.Group, loader: Loader) -> tuple[h5py.Group, int]:
    """The probe and the element, from 0, of a law that uses one."""
    elements = loader.required(law, "ELEMENT").ravel()
    weights, delays = (
        _numbers(law, name, loader, len(elements)) for name in ("WEIGHTING", "DELAY")
    )
    (used,) = np.nonzero(weights != 0)  # A law without weights uses all that it lists.
    if len(used) != 1 or np.nan_to_num(delays[used[0]]):
        raise loader.source.refuse(
            f"{law.name[:120]} forms a beam from {len(used)} elements or delays one; only captures "
            "with one undelayed element a law are read, such as a full or half matrix"
        )
    probe = law.file[loader.required(law, "PROBE", references=True).ravel()[used[0]]]
    return probe, int(elements[used[0]]) - 1


def _ends(sequence: h5py.Group, name: str, channels: int, loader: Loader) -> _Ends:
    file = sequence.file
    probes = [file[each] for each in loader.required(sequence, "PROBE_LIST", references=True).flat]
    centres = [loader.required(probe, "ELEMENT_POSITION").reshape(-1, 3) for probe in probes]
    dead = [
        _numbers(probe, "DEAD_ELEMENT", loader, len(own)) > 0
        for probe, own in zip(probes, centres, strict=True)
    ]
    known: dict[Any, tuple[int, int]] = {}  # the probe's and the element's number, by law
    laws = [file[each] for each in loader.required(sequence, name, references=True).flat]
    for law in laws:
        if law.id not in known:
            probe, element = _element(law, loader)
            known[law.id] = probes.index(probe), element
    placements = loader.required(sequence, "PROBE_PLACEMENT_INDEX").ravel().astype(np.intp) - 1
    origins, xs, ys = (
        loader.required(sequence, f"PROBE_{part}").reshape(-1, len(probes), 3).astype(float)
        for part in ("POSITION", "X_DIRECTION", "Y_DIRECTION")
    )
    if not all(0 <= element < len(centres[probe]) for probe, element in known.values()) or not (
        len(placements) == channels and 0 <= placements.min() <= placements.max() < len(origins)
    ):
        raise loader.source.refuse(
            "an element's or a placement's number is not in the file; MFMC counts from 1"
        )
    used = [known[law.id] for law in laws] * (channels // len(laws))
    of_probe = np.array([probe for probe, _ in used])
    xs, zs = _unit(xs), _unit(np.cross(xs, ys))
    frames = np.stack([xs, np.cross(zs, xs), zs], axis=-2)[placements, of_probe]  # [J][axis][3]
    origins = origins[placements, of_probe]
    points, normals = (
        np.array([_numbers(probe, f"WEDGE_SURFACE_{part}", loader, 3) for probe in probes])[
            of_probe
        ]
        for part in ("POINT", "NORMAL")
    )

    def turned(vectors: Floats) -> Floats:
        return np.asarray(np.einsum("ja,jab->jb", vectors, frames))

    def faces(normals: Floats) -> Floats:
        normals = _unit(turned(normals))
        return np.column_stack([normals, np.sum(normals * (origins + turned(points)), axis=1)])

    return _Ends(
        origins + turned(np.array([centres[probe][element] for probe, element in used])),
        frames[:, 2],
        faces(normals),
        faces(normals * [-1, 1, 1]),
        np.array([dead[probe][element] for probe, element in used]),
    )


def _unit(vectors: Floats) -> Floats:
    return np.asarray(vectors / np.linalg.norm(vectors, axis=-1, keepdims=True))


def _faces(emitters: _Ends, receivers: _Ends, notes: list[ResultWarning]) -> Floats:
    """[2 J][4]. The format's own example tilts the normal against its placement and its echoes."""
    stated = np.vstack([emitters.surfaces, receivers.surfaces])
    mirrored = np.vstack([emitters.mirrored, receivers.mirrored])
    if not np.abs(mirrored[:, :2]).max() < _LEVEL < np.abs(stated[:, :2]).max() / 100:
        return stated
    message = (
        "The probe's placement fits a level specimen, but the wedge's normal leans the other way. "
        "The surface was taken to be level; --layer overrides it."
    )
    notes.append(inconsistent_header(message))
    return mirrored


def _scene(
    source: Source,
    emitters: _Ends,
    receivers: _Ends,
    options: ReadOptions,
    notes: list[ResultWarning],
) -> tuple[Floats, dict[str, Any] | None]:
    """The scene's axes [d][3], and the wedge's face as a layer's depth and slope.

    The face is None where the file has none, and empty where the elements lie in it.
    """
    places = np.vstack([emitters.positions, receivers.positions])
    faces = _faces(emitters, receivers, notes)
    facing = np.vstack([emitters.facing, receivers.facing]).mean(axis=0)
    has_face = bool(np.isfinite(faces).all())
    if has_face:
        faces *= np.where(faces[:, :3] @ facing < 0, -1, 1)[:, None]  # into the specimen
        if np.ptp(faces, axis=0).max() > 100 * _SAME_PLACE:
            raise source.refuse(
                "the wedge's face moves out of one plane; only flat specimens are modelled"
            )
        facing = faces[0, :3]
    if not abs(facing[2]) >= _LEAST_COSINE:
        raise source.refuse("the probe does not look along z; export it with z into the specimen")
    axes = np.diag([1.0, 1.0, np.sign(facing[2])])
    if facing[2] < 0:
        notes.append(assumed("The probe looks along -z, so the depth is the file's z negated."))
    # A linear array sees one plane. It is 2-D if x or y is the same throughout.
    flat = [a for a in (1, 0) if np.ptp(places[:, a]) < _SAME_PLACE and abs(facing[a]) < 1e-3]
    if flat and options.dimension != 3:
        axes = np.delete(axes, flat[0], axis=0)
    if not has_face:
        return axes, None
    if np.abs(places @ facing - faces[0, 3]).max() < 10 * _SAME_PLACE:
        return axes, {}
    *sideways, down = axes @ facing
    slope = [round(-each / down, 12) + 0.0 for each in sideways]
    return axes, {"depth": round(faces[0, 3] / down, 12) + 0.0, "slope": slope}
