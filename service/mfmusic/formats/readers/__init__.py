"""From a laboratory's files to a measurement. A format is recognised by content, not by name."""

import re
from collections.abc import Mapping

from mfmusic.errors import Refusal
from mfmusic.formats.readers import archive, arrays, fresnel, radar, request_json
from mfmusic.formats.readers.folder import is_instrument_file, one_of_each_scan, open_path
from mfmusic.formats.readers.hdf5 import is_hdf5, process
from mfmusic.formats.readers.indexes import sweep_index
from mfmusic.formats.readers.indexes.indexed_files import mapping_for_index
from mfmusic.formats.readers.overrides import idle_options, with_speed
from mfmusic.formats.readers.radar.profile import upload_of as upload_of_profile
from mfmusic.formats.readers.recordings import npy, wav
from mfmusic.formats.readers.recordings.channel_table import (
    ChannelTable,
    find_channel_header,
    recording_beside,
    table_beside,
)
from mfmusic.formats.readers.recordings.recording import Recording, upload_of
from mfmusic.formats.readers.scales import require_plausible_rate
from mfmusic.formats.readers.source import Source
from mfmusic.formats.readers.tables import sample_table, trace_matrix, workbook
from mfmusic.formats.readers.tables.column_choice import is_index, names_in
from mfmusic.formats.readers.tables.delimited_text import find_header, guess_header, opening_lines
from mfmusic.formats.readers.tables.matrix_outline import find_outline
from mfmusic.formats.readers.tables.oscilloscope import find_export, read_export
from mfmusic.formats.readers.touchstone import antenna_table, is_touchstone, multiport
from mfmusic.limits import Limits
from mfmusic_client import MeasurementUpload, ReadOptions

__all__ = ["Source", "open_path", "read", "read_at_any_scale"]

_OTHER_OFFICE_MEMBERS = {"xl/workbook.bin", "content.xml"}
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x19]")
_FORMATS = (
    "give a radar's DZT, DT1, rd3, rd7 or SEG-Y, gprMax's output, MFMC, NDE, WAV, NPY, NPZ, "
    "MAT, JSON, a table, a workbook, a sweep index or an Institut Fresnel 2001 file"
)


def read(source: Source, options: ReadOptions, limits: Limits) -> MeasurementUpload:
    """The measurement in a file, or a `Refusal` that names the cause and the remedy."""
    upload = read_at_any_scale(source, options, limits)
    require_plausible_rate(source, upload, options)
    return upload


def read_at_any_scale(source: Source, options: ReadOptions, limits: Limits) -> MeasurementUpload:
    """As `read`, for options whose speed or spacing may only be a stand-in."""
    try:
        upload = _read_any(source, with_speed(options), limits)
    except Refusal as refusal:
        if options.layout is None and [e.field for e in refusal.problem.errors] == ["layout"]:
            _add_later_questions(refusal, source, with_speed(options), limits)
        raise
    upload.warnings += idle_options(options, upload.format)
    return upload


def _add_later_questions(
    refusal: Refusal, source: Source, options: ReadOptions, limits: Limits
) -> None:
    """A reader stops at a matrix's layout. What else it lacks is the same either way round."""
    try:
        _read_any(source, options.model_copy(update={"layout": "frequencies-by-channels"}), limits)
    except Refusal as later:
        if later.problem.code == "ambiguous_file" and not later.problem.file_holds:
            for error in later.problem.errors:
                error.message = re.sub(r"(its )?[\d,]+ traces", "the traces", error.message)
                refusal.problem.errors.append(error)
                refusal.problem.detail += f"\n  Also: {error.message}"


def _read_any(source: Source, options: ReadOptions, limits: Limits) -> MeasurementUpload:
    if len(source.uploaded) > 1:
        return _read_unzipped(_find_main(source, options, limits), options, limits)
    if not archive.is_zip(source.data):
        return _read_unzipped(source, options, limits)
    members = archive.unzip(source, limits)
    if arrays.is_npz(members):
        return arrays.read_npz(source, members, options, limits)
    if workbook.is_workbook(members):
        return _read_workbook(source, members, options, limits)
    if members.keys() & _OTHER_OFFICE_MEMBERS:
        raise source.refuse(
            "this kind of workbook is not read; save the sheet as CSV, .xlsx, .xls or .ods"
        )
    inner = Source.from_upload(members, limits)
    if len(members) > 1:
        inner = _find_main(inner, options, limits)
    return _read_unzipped(inner, options, limits)


def _find_main(upload: Source, options: ReadOptions, limits: Limits) -> Source:
    """Among several files: the one index, or else the one that an instrument wrote."""
    indexes, recorded, channel_tables, mapping = [], [], [], mapping_for_index(options)
    for name, data in upload.uploaded.items():
        file = Source(name, data)
        if is_instrument_file(file):
            recorded.append(name)
            continue
        if name.lower().endswith(workbook.SUFFIXES) and archive.is_zip(data):
            file, _ = workbook.as_text(file, archive.unzip(file, limits), options, limits)
        elif workbook.is_old_workbook(data):
            file, _ = workbook.as_text(file, {}, options, limits)
        lines = opening_lines(file, options)
        text = "\n".join(lines)
        # An upload may hold thousands of sweeps, and looking for a header is the slow part.
        if is_touchstone(text, name):
            continue
        header = find_header(lines, mapping) if mapping or "file" in text.lower() else None
        if (header and is_index(header)) or antenna_table.find_header(lines, options):
            indexes.append(name)
        elif len(upload.uploaded) == 2 and find_channel_header(lines, options):
            channel_tables.append(name)
    found = indexes or one_of_each_scan(recorded) or channel_tables
    if len(found) != 1:
        things = "sweep indexes" if indexes or not found else "measurements"
        raise Source("the upload", b"").refuse(
            f"its {len(upload.uploaded):,} files include {len(found)} {things}; send one "
            "measurement at a time: a single file with its header file, or one index (a table "
            "with a column `file`) with the Touchstone or CSV files that it names"
        )
    return Source.from_upload(upload.uploaded, limits, main=found[0])


def _read_unzipped(source: Source, options: ReadOptions, limits: Limits) -> MeasurementUpload:
    if is_hdf5(source.data):
        return process.read_apart(source, options, limits)
    if arrays.is_mat(source.data):
        return arrays.read_mat(source, options, limits)
    if archive.is_zip(source.data):
        if workbook.is_workbook(members := archive.unzip(source, limits)):
            return _read_workbook(source, members, options, limits)
        raise source.refuse("this is a zip or an NPZ inside a zip; send it by itself")
    if workbook.is_old_workbook(source.data):
        return _read_workbook(source, {}, options, limits)
    if arrays.is_npy(source.data) or wav.is_wav(source.data):
        return _read_recording(source, table_beside(source, options), options, limits)
    if reader := radar.reader_of_data(source):
        return upload_of_profile(source, reader(source, options, limits), options, limits)
    return _read_text(source, options, limits)


def _read_workbook(
    source: Source, members: Mapping[str, bytes], options: ReadOptions, limits: Limits
) -> MeasurementUpload:
    sheet, warnings = workbook.as_text(source, members, options, limits)
    # A workbook stores numbers, whichever decimal mark the spreadsheet shows.
    upload = _read_text(sheet, options.model_copy(update={"decimal": None}), limits)
    return upload.model_copy(update={"warnings": warnings + upload.warnings})


def _read_recording(
    source: Source, antennas: Source | None, options: ReadOptions, limits: Limits
) -> MeasurementUpload:
    table = ChannelTable(antennas, options, limits) if antennas else None
    if arrays.is_npy(source.data):
        return npy.read(source, table, options, limits)
    if wav.is_wav(source.data):
        return upload_of(source, wav.read(source), table, options, limits)
    if (export := find_export(opening_lines(source, options))) is None:
        raise source.refuse("a table of channels goes with WAV, NPY or an oscilloscope's CSV file")
    times, traces, notes = read_export(source, export, options, limits)
    recording = Recording("table", traces, {"times_s": times}, list(export.channels), notes)
    return upload_of(source, recording, table, options, limits)


def _read_text(source: Source, options: ReadOptions, limits: Limits) -> MeasurementUpload:
    lines = opening_lines(source, options)
    text = "\n".join(lines).lstrip("\ufeff \t\n")
    if not text:
        raise source.refuse(f"the file is empty; {_FORMATS}")
    if 10 * len(_CONTROL.findall(opening := text[:4096].rstrip("\0"))) > len(opening):
        raise source.refuse(f"this is binary data of an unknown kind; {_FORMATS}")
    if is_touchstone(text, source.name):
        return multiport.read_beside(source, options, limits)
    if request_json.is_json(text):
        return request_json.read(source, options, limits)
    if reader := radar.reader_of_header(text):
        return upload_of_profile(source, reader(source, options, limits), options, limits)
    if ports := antenna_table.find_header(lines, options):
        return multiport.read(source, ports, options, limits)
    if (index := find_header(lines, mapping_for_index(options))) and is_index(index):
        return sweep_index.read(source, options, limits)
    if find_channel_header(lines, options):
        return _read_recording(recording_beside(source), source, options, limits)
    if not options.mapping and find_export(lines):
        return _read_recording(source, table_beside(source, options), options, limits)
    header = find_header(lines, options.mapping) if options.mapping else index
    outline = None if options.mapping else find_outline(source, options)
    if outline and (outline.names_an_axis or (options.layout and not header)):
        return trace_matrix.read(source, options, limits, outline)
    directed = header and any(name.startswith("receiver_") for name in names_in(header))
    if not (directed or options.mapping) and (body := fresnel.find_body(lines)):
        return fresnel.read(source, options, limits, body)
    if outline and not header and not outline.may_be_table:
        return trace_matrix.read(source, options, limits, outline)
    if header or ("\0" not in text and guess_header(lines)):
        return sample_table.read(source, options, limits)
    if "\0" in text:
        raise source.refuse(f"this is binary data of an unknown kind; {_FORMATS}")
    raise source.refuse(
        f"the format is not recognised; {_FORMATS}. A table needs a header with titles such as "
        "wavenumber, receiver_azimuth_deg, real and imag"
    )
