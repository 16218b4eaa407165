"""From a laboratory's files to a measurement. A format is recognised by content, not by name."""

from mfmusic.formats.readers import (
    archive,
    arrays,
    fresnel,
    request_json,
)
from mfmusic.formats.readers.source import Source
from mfmusic.formats.readers.tables import sample_table, sweep_index
from mfmusic.formats.readers.tables.column_choice import is_index, names_in
from mfmusic.formats.readers.tables.delimited_text import find_header, opening_lines
from mfmusic.formats.readers.touchstone import antenna_table, is_touchstone, multiport
from mfmusic.limits import Limits
from mfmusic_client import MeasurementUpload, ReadOptions

__all__ = ["Source", "read"]

_OLD_WORKBOOK = b"\xd0\xcf\x11\xe0"
_SINGLE_ARRAY = b"\x93NUMPY"
_WORKBOOK_MEMBERS = {"xl/workbook.xml", "xl/workbook.bin", "content.xml"}
_SAVE_AS_CSV = "a spreadsheet's own format is not read; save the sheet as CSV"
_FORMATS = "give JSON, a table, a sweep index, an NPZ or MAT file, or an Institut Fresnel 2001 file"


def read(source: Source, options: ReadOptions, limits: Limits) -> MeasurementUpload:
    """The measurement in a file, or a `Refusal` that names the cause and the remedy."""
    if len(source.uploaded) > 1:
        return _read_text(_find_index(source, options, limits), options, limits)
    if not archive.is_zip(source.data):
        return _read_unzipped(source, options, limits)
    members = archive.unzip(source, limits)
    if arrays.is_npz(members):
        return arrays.read_npz(source, members, options, limits)
    if members.keys() & _WORKBOOK_MEMBERS:
        raise source.refuse(_SAVE_AS_CSV)
    inner = Source.from_upload(members, limits)
    if len(members) > 1:
        inner = _find_index(inner, options, limits)
    return _read_unzipped(inner, options, limits)


def _find_index(upload: Source, options: ReadOptions, limits: Limits) -> Source:
    indexes = []
    for name, data in upload.uploaded.items():
        lines = opening_lines(Source(name, data), options)
        text = "\n".join(lines)
        # An upload may hold thousands of sweeps, and looking for a header is the slow part.
        if is_touchstone(text):
            continue
        header = find_header(lines) if "file" in text.lower() else None
        if (header and is_index(header)) or antenna_table.find_header(lines, options):
            indexes.append(name)
    if len(indexes) != 1:
        raise Source("the upload", b"").refuse(
            f"its {len(upload.uploaded):,} files include {len(indexes)} sweep indexes; send one "
            "measurement at a time: a single file, or one index (a table with a column `file`) "
            "with the Touchstone files that it names"
        )
    return Source.from_upload(upload.uploaded, limits, main=indexes[0])


def _read_unzipped(source: Source, options: ReadOptions, limits: Limits) -> MeasurementUpload:
    if arrays.is_mat(source.data):
        return arrays.read_mat(source, options, limits)
    if archive.is_zip(source.data):
        raise source.refuse("this is a zip, an NPZ or a workbook inside a zip; send it by itself")
    if source.data.startswith(_OLD_WORKBOOK):
        raise source.refuse(_SAVE_AS_CSV)
    if source.data.startswith(_SINGLE_ARRAY):
        raise source.refuse(
            "an NPY file holds one array; save far_field, wavenumbers and receiver_directions "
            "together, with numpy.savez"
        )
    return _read_text(source, options, limits)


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
    header = find_header(lines)
    if header and is_index(header):
        return sweep_index.read(source, options, limits)
    directed = header and any(name.startswith("receiver_") for name in names_in(header))
    if not directed and (body := fresnel.find_body(lines)):
        return fresnel.read(source, options, limits, body)
    if header:
        return sample_table.read(source, options, limits)
    if "\0" in text:
        raise source.refuse(f"this is binary data of an unknown kind; {_FORMATS}")
    raise source.refuse(
        f"the format is not recognised; {_FORMATS}. A table needs a header with titles such as "
        "wavenumber, receiver_azimuth_deg, real and imag"
    )
