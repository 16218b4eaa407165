"""The output of gprMax: a B-scan merged from many runs, or one run with many receivers."""

import h5py
import numpy as np

from mfmusic.core.arrays import Floats
from mfmusic.formats.readers.assembly import assemble
from mfmusic.formats.readers.hdf5.datasets import Loader, member
from mfmusic.formats.readers.notes import assumed
from mfmusic.formats.readers.overrides import chosen_channel, gives_start
from mfmusic.formats.readers.radar.profile import Profile, ground_speed, upload_of
from mfmusic.formats.readers.source import Source, named
from mfmusic.formats.readers.time_zero import around_direct_wave
from mfmusic.formats.sizes import check_count, check_shape
from mfmusic_client import MeasurementUpload, ReadOptions, ResultWarning

_ELECTRIC = ("Ez", "Ey", "Ex")
_COMPONENTS = (*_ELECTRIC, "Hx", "Hy", "Hz", "Ix", "Iy", "Iz")


def is_output(file: h5py.File) -> bool:
    return "dt" in file.attrs and isinstance(member(file, "rxs"), h5py.Group)


def read(
    source: Source, file: h5py.File, loader: Loader, options: ReadOptions
) -> MeasurementUpload:
    """The strongest component of the electric field, unless the option `parameter` names one."""
    notes: list[ResultWarning] = []
    receivers = _numbered(file, "rx", loader)
    if not receivers:
        raise source.refuse("this gprMax file has no receiver; add #rx to the model")
    is_merged = any(getattr(member(receivers[0], name), "ndim", 0) == 2 for name in _COMPONENTS)
    if is_merged:
        receivers = [receivers[chosen_channel(source, options, len(receivers), "receivers", notes)]]
    component = _component(source, receivers[0], loader, options)
    rate_hz = float(1 / np.float64(np.ravel(file.attrs["dt"])[0]))
    if is_merged:
        traces = loader.required(receivers[0], component).T
        # The direct wave of a model is a sizeable part of its window, so 0 is no fair guess.
        profile = Profile(
            "gprmax", f"gprMax, {component}", traces, rate_hz, needs_separation=True, notes=notes
        )
        return upload_of(source, profile, options, loader.limits)
    sources = _numbered(file, "src", loader) or _numbered(file, "tl", loader)
    if len(receivers) < 2 or len(sources) != 1:
        raise source.refuse(
            f"this run has {len(sources)} sources and {len(receivers)} receivers; give one with a "
            "source and several receivers, or a B-scan that gprMax's outputfiles_merge has joined"
        )
    length = getattr(member(receivers[0], component), "size", 0)
    check_shape(source.name, (len(receivers), length), loader.limits, are_traces=True)
    traces = np.stack([loader.required(receiver, component) for receiver in receivers])
    places = _in_the_scene(
        np.array([each.attrs["Position"] for each in sources + receivers]), notes
    )
    stated = {"traces": traces, "sample_rate_hz": rate_hz, "emitter_positions": places[:1]}
    stated |= {"receiver_positions": places[1:], **ground_speed(None, options, notes)}
    if not gives_start(options):
        # The source starts at the first sample, and has peaked when its nearest receiver does.
        nearest = np.linalg.norm(places[1:] - places[0], axis=1).argmin()
        (earliest, _), _ = around_direct_wave(traces[[nearest]], rate_hz, 0, 0)
        stated["start_time_range_s"] = [earliest, 0.0]
        notes.append(assumed(f"The source's peak is sought in the first {-earliest:.3g} s."))
    measurement = assemble(source, stated, options, loader.limits, notes, has_length_unit=True)
    summary = f"gprMax, {component}"
    return MeasurementUpload(
        measurement=measurement, format="gprmax", warnings=notes, summary=summary
    )


def _numbered(file: h5py.File, stem: str, loader: Loader) -> list[h5py.Group]:
    """Such as rxs/rx1, rxs/rx2 and so on."""
    if not isinstance(parent := member(file, f"{stem}s"), h5py.Group):
        return []
    check_count(loader.source.name, len(parent), "channels", loader.limits.max_channels)
    members = (member(parent, f"{stem}{number + 1}") for number in range(len(parent)))
    return [each for each in members if isinstance(each, h5py.Group)]


def _component(source: Source, receiver: h5py.Group, loader: Loader, options: ReadOptions) -> str:
    held = [name for name in _COMPONENTS if name in receiver]
    wanted = [options.parameter.capitalize()] if options.parameter else _ELECTRIC
    if not (found := [name for name in wanted if name in held]):
        message = f"the receivers hold {', '.join(held)}; choose one with {named('parameter')}"
        raise source.refuse(message, option="parameter")
    return max(found, key=lambda name: float(np.abs(loader.required(receiver, name)).max()))


def _in_the_scene(places: Floats, notes: list[ResultWarning]) -> Floats:
    """[n][d] from the model's [n][3], where up is y in 2-D and z in 3-D."""
    varies = np.ptp(places, axis=0) > 0
    if varies.sum() == 1:
        axis = "xyz"[varies.argmax()]
        notes.append(
            assumed(f"x is the model's {axis}, and y the distance from the antennas' line.")
        )
        return np.column_stack([places[:, varies], np.zeros(len(places))])
    if not varies[2]:
        notes.append(assumed("The antennas share one z, so the scene is the model's xy-plane."))
        return places[:, :2]
    return places
