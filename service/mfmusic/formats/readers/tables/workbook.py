"""A workbook's sheet as delimited text, so that it is read as any table is."""

import csv
import io
import warnings
import zipfile
from collections.abc import Iterable, Mapping
from contextlib import closing
from dataclasses import replace

from mfmusic.formats.readers.arrays.variables import check_expansion, refusing_damage
from mfmusic.formats.readers.source import Source
from mfmusic.formats.readers.tables.column_choice import quote
from mfmusic.formats.readers.tables.delimited_text import find_header, opening_lines
from mfmusic.formats.readers.tables.matrix_outline import find_outline
from mfmusic.limits import Limits
from mfmusic_client import ReadOptions, ResultWarning

_MOST_ROWS = 2**20  # The format's own limit.


def is_workbook(members: Mapping[str, bytes]) -> bool:
    return "xl/workbook.xml" in members


def as_text(
    source: Source, members: Mapping[str, bytes], options: ReadOptions, limits: Limits
) -> tuple[Source, list[ResultWarning]]:
    """The first sheet that holds a table, with a line for each of its rows."""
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
    from openpyxl import load_workbook

    # openpyxl gets only what was expanded within the limits, whatever the zip declares.
    with zipfile.ZipFile(stored := io.BytesIO(), "w") as archive:
        for name, data in members.items():
            archive.writestr(name, data)
    sheets: dict[str, str] = {}
    with refusing_damage(source.name, "workbook"), warnings.catch_warnings(action="ignore"):
        book = load_workbook(stored, read_only=True, data_only=True, keep_links=False)
        with closing(book):
            for sheet in book.worksheets:
                if sheet.sheet_state == "visible":
                    sheet.reset_dimensions()  # The declared size is often wrong.
                    spent = sum(map(len, sheets.values()))
                    sheets[sheet.title] = _text(source, sheet.values, spent, limits)
    return sheets


def _text(source: Source, rows: Iterable[Iterable[object]], spent: int, limits: Limits) -> str:
    """A few bytes of a sheet can stand for a far cell or a long text, so the result is limited."""
    writer = csv.writer(text := io.StringIO(), lineterminator="\n")
    for number, row in enumerate(rows):
        if number == _MOST_ROWS:
            raise source.refuse(f"a sheet has over {_MOST_ROWS:,} rows; save it as CSV")
        cells = ["" if cell is None else str(cell) for cell in row]
        check_expansion(spent + text.tell() + sum(map(len, cells)), limits)
        writer.writerow(" ".join(cell.splitlines()) for cell in cells)
    return text.getvalue()
