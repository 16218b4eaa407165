"""A workbook's visible sheets as CSV, by python-calamine. This script runs in a process of its own.

It imports nothing of the project, so that it starts in a moment. Its input is a line with the most
cells and characters, and then the workbook. Its output is JSON.
"""

import csv
import io
import json
import sys
from typing import Any

MOST_ROWS = 2**20  # The formats' own limit.


def _cell(value: object) -> object:
    if value is False:  # An error cell of an .xls has been made this too.
        return "FALSE or an error"
    if isinstance(value, float):
        return int(value) if value.is_integer() and abs(value) < 1e15 else value
    return " ".join(str(value).splitlines())


def _sheets(workbook: bytes, most_cells: int, most_characters: int) -> dict[str, Any]:
    from python_calamine import CalamineWorkbook, PasswordError, SheetTypeEnum, SheetVisibleEnum

    sys.stdout.buffer.write(b"started\n")
    sys.stdout.buffer.flush()
    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(workbook))
    except PasswordError:
        return {"fault": "password"}
    texts = {}
    for each in book.sheets_metadata:
        if each.typ != SheetTypeEnum.WorkSheet or each.visible != SheetVisibleEnum.Visible:
            continue
        sheet = book.get_sheet_by_name(each.name)
        if sheet.end is None:
            continue
        rows, columns = sheet.end[0] + 1, sheet.end[1] + 1
        most_cells -= rows * columns
        if rows > MOST_ROWS or most_cells < 0:
            return {"fault": "range", "sheet": each.name, "rows": rows, "columns": columns}
        writer = csv.writer(text := io.StringIO(), lineterminator="\n")
        for row in sheet.iter_rows():
            writer.writerow([""] * (columns - len(row)) + [_cell(value) for value in row])
            if text.tell() > most_characters:
                return {"fault": "expansion"}
        most_characters -= text.tell()
        texts[each.name] = text.getvalue()
    return {"texts": texts}


if __name__ == "__main__":
    limits = map(int, sys.stdin.buffer.readline().split())
    sys.stdout.buffer.write(json.dumps(_sheets(sys.stdin.buffer.read(), *limits)).encode())
