"""Workbooks of every kind that calamine reads: their error cells, and their range."""

import io
import zipfile

import openpyxl
import pytest
import xlwt

from mfmusic.errors import Refusal
from mfmusic.limits import Limits
from tests.support.instruments import read_files, zipped

ROWS = [["wavenumber", "receiver_azimuth_deg", "real", "imag"]]
ROWS += [[k, azimuth, k + 0.25, -azimuth] for azimuth in (0, 90) for k in (1, 2)]
ERROR = "#DIV/0!"


def xlsx(rows, **cells):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    for name, value in cells.items():
        book.active[name] = value
    book.save(file := io.BytesIO())
    return file.getvalue()


def members_of(data):
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def strict(rows):
    members = members_of(xlsx(rows))
    for kind, part in ((b"spreadsheetml", b"main"), (b"officeDocument", b"relationships")):
        old = b"schemas.openxmlformats.org/%b/2006/%b" % (kind, part)
        new = b"purl.oclc.org/ooxml/%b/%b" % (kind, part)
        members = {name: data.replace(old, new) for name, data in members.items()}
    return zipped(members)


def xls(rows):
    sheet = (book := xlwt.Workbook()).add_sheet("Run")
    for number, row in enumerate(rows):
        for place, value in enumerate(row):
            write = sheet.row(number).set_cell_error if value == ERROR else sheet.row(number).write
            write(place, value)
    book.save(file := io.BytesIO())
    return file.getvalue()


def ods(rows):
    def cell(value):
        if value == ERROR:  # As LibreOffice writes it.
            kind = 'office:value-type="string" office:string-value="" calcext:value-type="error"'
        elif isinstance(value, str):
            kind = 'office:value-type="string"'
        else:
            kind = f'office:value-type="float" office:value="{value}"'
        return f"<table:table-cell {kind}><text:p>{value}</text:p></table:table-cell>"

    body = "".join(f"<table:table-row>{''.join(map(cell, row))}</table:table-row>" for row in rows)
    body = f'<table:table table:name="Run">{body}</table:table>'
    for tag in ("spreadsheet", "body", "document-content"):
        body = f"<office:{tag}>{body}</office:{tag}>"
    return zipped(
        {
            "mimetype": "application/vnd.oasis.opendocument.spreadsheet",
            "META-INF/manifest.xml": "<manifest:manifest></manifest:manifest>",
            "content.xml": body,
        }
    )


every_kind = pytest.mark.parametrize("save", [xlsx, strict, xls, ods])


@every_kind
def test_a_table_comes_back(save):
    measurement = read_files(save(ROWS), backscatter=True).measurement
    assert measurement.far_field.to_array().tolist() == [[1.25, 2.25], [1.25 - 90j, 2.25 - 90j]]


@every_kind
def test_a_row_of_errors_does_not_pass_for_an_empty_one(save):
    with pytest.raises(Refusal, match="row 6, column 1"):
        read_files(save([*ROWS, [ERROR] * 4]), backscatter=True)


@pytest.mark.parametrize("cell", ["XFD1048576", "Z1000"])
def test_a_stray_cell_is_named_and_not_filled_up_to(cell):
    with pytest.raises(Refusal, match="clear any stray cells"):
        read_files(
            xlsx(ROWS, **{cell: 1}),
            Limits(max_samples=9000, max_trace_samples=9000),
            backscatter=True,
        )


def test_a_row_past_the_limit_is_refused_at_once():
    members = members_of(xlsx(ROWS, A1048576=1))
    members = {name: data.replace(b"1048576", b"1048577") for name, data in members.items()}
    with pytest.raises(Refusal, match="clear any stray cells"):
        read_files(zipped(members), backscatter=True)


def test_a_shared_text_counts_each_time_it_is_used():
    with pytest.raises(Refusal, match="expands to over"):
        read_files(xls([["x" * 30_000]] * 50), Limits(max_body_bytes=10**6))
