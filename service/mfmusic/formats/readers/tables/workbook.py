"""A workbook's sheet as delimited text, so that it is read as any table is."""

import io
import json
import re
import zipfile
from collections.abc import Mapping
from dataclasses import replace

from mfmusic.formats.readers.apart import run_apart
from mfmusic.formats.readers.arrays.variables import check_expansion
from mfmusic.formats.readers.source import Source
from mfmusic.formats.readers.tables import sheets as script
from mfmusic.formats.readers.tables.column_choice import quote
from mfmusic.formats.readers.tables.delimited_text import find_header, opening_lines
from mfmusic.formats.readers.tables.matrix_outline import find_outline
from mfmusic.formats.sizes import too_large
from mfmusic.limits import Limits
from mfmusic_client import ReadOptions, ResultWarning

SUFFIXES = (".xlsx", ".xlsm", ".xls", ".ods")
_COMPOUND_FILE = b"\xd0\xcf\x11\xe0"
_STRAY_CELLS = "clear any stray cells far from the table, or save it as CSV"
# calamine reads a cell such as #DIV/0! as an empty one, so each is first made text, or in .xls a
# truth value. There, the records BOOLERR and FORMULA hold a code after the place and the style.
_XLSX_ERROR = re.compile(rb"""(\st\s*=\s*["'])e(?=["'])""")
_ODS_ERROR = re.compile(rb"""<table:table-cell\b[^<>]*calcext:value-type=["']error["'][^<>]*>""")
_ODS_VALUE = re.compile(
    rb"""\s(?:office|calcext):(?:string-value|value|value-type)=["'][^"']*["']"""
)
_CODE = rb"[\x00\x07\x0f\x17\x1d\x24\x2a\x2b]"
_XLS_ERROR = re.compile(rb"(\x05\x02\x08\x00.{6})" + _CODE + rb"\x01", re.DOTALL)
_XLS_FORMULA_ERROR = re.compile(rb"(\x06\x00.{8})\x02." + _CODE + rb"...(?=\xff\xff)", re.DOTALL)


def is_workbook(members: Mapping[str, bytes]) -> bool:
    """Whether a zip's members are those of an .xlsx or an .ods."""
    return "xl/workbook.xml" in members or b"spreadsheet" in members.get("mimetype", b"")[:100]


def is_old_workbook(data: bytes) -> bool:
    """An .xls, or a newer one with a password."""
    return data.startswith(_COMPOUND_FILE)


def as_text(
    source: Source, members: Mapping[str, bytes], options: ReadOptions, limits: Limits
) -> tuple[Source, list[ResultWarning]]:
    """The first sheet that holds a table, with a line for each row. An .xls has no `members`."""
    sheets = {
        title: replace(source, data=text.encode("utf-8-sig"))
        for title, text in _sheets(source, members, limits).items()
        if text.strip(',"\n')
    }
    if not sheets:
        raise source.refuse("every sheet of this workbook is empty; add the measurement")
    tables = [
        title
        for title, sheet in sheets.items()
        if find_header(opening_lines(sheet, options), options.mapping)
        or find_outline(sheet, options)
    ]
    chosen, *others = tables or [max(sheets, key=lambda title: len(sheets[title].data))]
    message = (
        f"The sheet {quote(chosen)} was read, and not {', '.join(map(quote, others[:10]))}. "
        "To read another, move it to the front."
    )
    return sheets[chosen], [ResultWarning(code="ignored_sheets", message=message)] * bool(others)


def _sheets(source: Source, members: Mapping[str, bytes], limits: Limits) -> dict[str, str]:
    """A few bytes of a sheet can stand for a far cell or a long text, so the result is limited."""
    most_cells = limits.max_trace_samples + limits.max_samples
    line = f"{most_cells} {limits.max_body_bytes}\n".encode()
    status, reply = run_apart(script.__file__, line + _with_errors_shown(source, members), limits)
    if status:  # calamine sets memory aside for a sheet's whole range, and may die of that.
        raise source.refuse(
            f"this workbook is damaged, or a sheet spans too many cells; {_STRAY_CELLS}"
        )
    found = json.loads(reply)
    if found.get("fault") == "password":
        raise source.refuse("this workbook has a password; save it without one")
    if found.get("fault") == "range":
        raise too_large(
            source.name,
            f"the sheet {quote(found['sheet'])} spans {found['rows']:,} rows and "
            f"{found['columns']:,} columns, and the limits are {script.MOST_ROWS:,} rows and "
            f"{most_cells:,} cells; {_STRAY_CELLS}",
        )
    if found.get("fault") == "expansion":
        check_expansion(limits.max_body_bytes + 1, limits)
    return dict(found["texts"])


def _with_errors_shown(source: Source, members: Mapping[str, bytes]) -> bytes:
    if not members:
        data = _XLS_ERROR.sub(lambda match: match[1] + b"\0\0", source.data)
        return _XLS_FORMULA_ERROR.sub(lambda match: match[1] + b"\1\0\0\0\0\0", data)
    # calamine gets only what was expanded within the limits, whatever the zip declares.
    with zipfile.ZipFile(stored := io.BytesIO(), "w") as archive:
        for name, data in members.items():
            if name.startswith("xl/worksheets/") and (b'"e"' in data or b"'e'" in data):
                data = _XLSX_ERROR.sub(rb"\1str", data)
            elif name == "content.xml":
                data = _ODS_ERROR.sub(lambda cell: _as_string(cell[0]), data)
            archive.writestr(name, data)
    return stored.getvalue()


def _as_string(tag: bytes) -> bytes:
    """An ODS cell's opening tag, such that its value is the text that it shows."""
    return _ODS_VALUE.sub(b"", tag).replace(b"-cell", b'-cell office:value-type="string"', 1)
