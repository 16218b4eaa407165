"""A recording of several channels, joined with the table or the step that places them."""

from dataclasses import dataclass, field
from pathlib import PurePosixPath
from typing import Any

from numpy.typing import NDArray

from mfmusic.formats.readers.assembly import assemble
from mfmusic.formats.readers.recordings.channel_table import ChannelTable
from mfmusic.formats.readers.source import Source, named, printable
from mfmusic.limits import Limits
from mfmusic_client import MeasurementUpload, ReadOptions, ResultWarning


@dataclass
class Recording:
    format: str
    traces: NDArray[Any]  # [J][N]
    timing: dict[str, Any]  # as `assemble` takes it
    numbers: list[int] | None = None  # [J], of the channels, if they are not 1, 2, 3 and so on
    notes: list[ResultWarning] = field(default_factory=list)


def upload_of(
    source: Source,
    recording: Recording,
    table: ChannelTable | None,
    options: ReadOptions,
    limits: Limits,
) -> MeasurementUpload:
    traces, notes, gaps = recording.traces, recording.notes, {}
    stated, has_unit = {"traces": traces}, False
    if table:
        stated, has_unit = table.fields(traces, recording.numbers or [*range(1, len(traces) + 1)])
        notes += table.table.warnings
    elif len(traces) == 1:
        raise source.refuse(
            "this is one trace, which holds no position. Give an index, a table with a row for "
            "each such file and the columns file and receiver_position_x"
            if recording.format == "table"
            else "this is one trace, which holds no position; save a channel for each receiver"
        )
    elif options.trace_spacing is None:
        stem = printable(PurePosixPath(source.name).stem)
        gaps["trace_spacing"] = (
            f"its {len(traces):,} traces have no positions; give antennas.csv or {stem}.csv "
            "too, with the columns channel, receiver_position_x and so on, or for a scan "
            f"{named('trace_spacing')}"
        )
    stated |= recording.timing
    measurement = assemble(
        source, stated, options, limits, notes, has_length_unit=has_unit, gaps=gaps
    )
    summary = f"placed by {printable(table.table.source.name)}" if table else None
    return MeasurementUpload(
        measurement=measurement, format=recording.format, warnings=notes, summary=summary
    )
