"""NPY: one array of traces."""

from mfmusic.formats.readers import arrays
from mfmusic.formats.readers.arrays.contents import Contents
from mfmusic.formats.readers.arrays.fields import measurement_of
from mfmusic.formats.readers.arrays.variables import refusing_damage
from mfmusic.formats.readers.recordings.channel_table import ChannelTable
from mfmusic.formats.readers.recordings.recording import Recording, upload_of
from mfmusic.formats.readers.source import Source, named
from mfmusic.limits import Limits
from mfmusic_client import MeasurementUpload, ReadOptions


def read(
    source: Source, table: ChannelTable | None, options: ReadOptions, limits: Limits
) -> MeasurementUpload:
    """A matrix, or with `element_pitch` the three axes of a full matrix capture."""
    with refusing_damage(source.name, "NPY"):
        variables = {"traces": arrays.npy_variable("the array", source.data, limits)}
    if options.element_pitch is not None:
        return measurement_of(source, "npy", variables, options, limits)
    file = Contents(source, "NPY", variables, options.model_copy(update={"mapping": None}))
    values = file.traces("traces")
    if values is None or values.ndim != 2:
        raise source.refuse(
            f"the array has the shape {variables['traces'].description}; save a matrix of traces, "
            f"or for every pair of an array's elements give {named('element_pitch')}"
        )
    if values.dtype.kind == "c" and options.demodulation_hz is None:
        raise source.refuse(
            f"the array is complex. For I/Q traces give {named('demodulation_hz')}; save a sweep "
            "together with its frequencies and antennas, with numpy.savez",
            option="demodulation_hz",
        )
    rows = len(table.table) if table else None
    if options.layout is None and values.shape.count(rows) == 1:
        traces = values if len(values) == rows else values.T
    else:
        traces = file.by_layout("traces", values)
    return upload_of(source, Recording("npy", traces, {}), table, options, limits)
