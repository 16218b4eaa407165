"""From a laboratory's files to a measurement. A format is recognised by content, not by name."""

from mfmusic.formats.readers import (
    archive,
    arrays,
    fresnel,
    request_json,
)
from mfmusic.formats.readers.folder import open_path
from mfmusic.formats.readers.overrides import idle_options, with_speed
from mfmusic.formats.readers.source import Source
from mfmusic.formats.readers.tables import sample_table, sweep_index, trace_matrix, workbook
from mfmusic.formats.readers.tables.column_choice import is_index, names_in
from mfmusic.formats.readers.tables.delimited_text import find_header, guess_header, opening_lines
from mfmusic.formats.readers.tables.indexed_files import mapping_for_index
from mfmusic.formats.readers.tables.matrix_outline import find_outline
from mfmusic.formats.readers.touchstone import antenna_table, is_touchstone, multiport
from mfmusic.limits import Limits
from mfmusic_client import MeasurementUpload, ReadOptions

__all__ = ["Source", "open_path", "read"]

_OLD_WORKBOOK = b"\xd0\xcf\x11\xe0"
_SINGLE_ARRAY = b"\x93NUMPY"
_WORKBOOK_MEMBERS = {"xl/workbook.bin", "content.xml"}
_SAVE_AS_CSV = "of workbooks only .xlsx without a password is read; save the sheet as CSV or .xlsx"
_FORMATS = "give JSON, a table, a sweep index, an NPZ or MAT file, or an Institut Fresnel 2001 file"


def read(source: Source, options: ReadOptions, limits: Limits) -> MeasurementUpload:
    """The measurement in a file, or a `Refusal` that names the cause and the remedy."""
    upload = _read_any(source, with_speed(options), limits)
    upload.warnings += idle_options(options, upload.format)
    return upload


def _read_any(source: Source, options: ReadOptions, limits: Limits) -> MeasurementUpload:
    if len(source.uploaded) > 1:
        return _read_unzipped(_find_index(source, options, limits), options, limits)
    if not archive.is_zip(source.data):
        return _read_unzipped(source, options, limits)
    members = archive.unzip(source, limits)
    if arrays.is_npz(members):
        return arrays.read_npz(source, members, options, limits)
    if workbook.is_workbook(members):
        return _read_workbook(source, members, options, limits)
    if members.keys() & _WORKBOOK_MEMBERS:
        raise source.refuse(_SAVE_AS_CSV)
    inner = Source.from_upload(members, limits)
    if len(members) > 1:
        inner = _find_index(inner, options, limits)
    return _read_unzipped(inner, options, limits)


def _find_index(upload: Source, options: ReadOptions, limits: Limits) -> Source:
    indexes, mapping = [], mapping_for_index(options)
    for name, data in upload.uploaded.items():
        file = Source(name, data)
        if name.lower().endswith(".xlsx") and archive.is_zip(data):
            file, _ = workbook.as_text(file, archive.unzip(file, limits), options, limits)
        lines = opening_lines(file, options)
        text = "\n".join(lines)
        # An upload may hold thousands of sweeps, and looking for a header is the slow part.
        if is_touchstone(text):
            continue
        header = find_header(lines, mapping) if mapping or "file" in text.lower() else None
        if (header and is_index(header)) or antenna_table.find_header(lines, options):
            indexes.append(name)
    if len(indexes) != 1:
        raise Source("the upload", b"").refuse(
            f"its {len(upload.uploaded):,} files include {len(indexes)} sweep indexes; send one "
            "measurement at a time: a single file, or one index (a table with a column `file`) "
            "with the Touchstone or CSV files that it names"
        )
    return Source.from_upload(upload.uploaded, limits, main=indexes[0])


def _read_unzipped(source: Source, options: ReadOptions, limits: Limits) -> MeasurementUpload:
    if arrays.is_mat(source.data):
        return arrays.read_mat(source, options, limits)
    if archive.is_zip(source.data):
        if workbook.is_workbook(members := archive.unzip(source, limits)):
            return _read_workbook(source, members, options, limits)
        raise source.refuse("this is a zip or an NPZ inside a zip; send it by itself")
    if source.data.startswith(_OLD_WORKBOOK):
        raise source.refuse(_SAVE_AS_CSV)
    if source.data.startswith(_SINGLE_ARRAY):
        raise source.refuse(
            "an NPY file holds one array; save far_field, wavenumbers and receiver_directions "
            "together, with numpy.savez"
        )
    return _read_text(source, options, limits)


def _read_workbook(
    source: Source, members: dict[str, bytes], options: ReadOptions, limits: Limits
) -> MeasurementUpload:
    sheet, warnings = workbook.as_text(source, members, options, limits)
    # A workbook stores numbers, whichever decimal mark the spreadsheet shows.
    upload = _read_text(sheet, options.model_copy(update={"decimal": None}), limits)
    return upload.model_copy(update={"warnings": warnings + upload.warnings})


def _read_text(source: Source, options: ReadOptions, limits: Limits) -> MeasurementUpload:
    lines = opening_lines(source, options)
    text = "\n".join(lines).lstrip("\ufeff \t\n")
    if not text:
        raise source.refuse(f"the file is empty; {_FORMATS}")
    if is_touchstone(text):
        return multiport.read_beside(source, options, limits)
    if request_json.is_json(text):
        return request_json.read(source, options, limits)
    if ports := antenna_table.find_header(lines, options):
        return multiport.read(source, ports, options, limits)
    if (index := find_header(lines, mapping_for_index(options))) and is_index(index):
        return sweep_index.read(source, options, limits)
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
