"""The medium, the region, the reflectors and each body's verdict, in every table."""

import csv
import io
import json
from pathlib import Path

import pytest

from mfmusic.cli.records import CSV_HEADER, csv_rows, json_line
from mfmusic.cli.reports import reconstruction_report
from mfmusic.formats.writers.positions import positions_file
from mfmusic_client import Region
from mfmusic_client._wire.wording import measured
from tests.support.site_results import MEDIUM, REFLECTORS, site_request, site_result

FINDINGS = [
    "2 scatterers in the box from (0, 0.005) to (0.06, 0.04)",
    "Wave speed: 1480; first sample at (-1.250 +/- 0.021)e-06 s",
    "Layer 1: wave speed 5912 +/- 12, from depth 0.010000 +/- 0.000015, slope 0.02",
    "Reflector 1: at depth 0.036, with an echo 42% as high as the strongest",
]


def test_the_report():
    lines = reconstruction_report("a", site_request(), site_result(), None, False).splitlines()
    assert set(FINDINGS) <= set(lines)
    table = [line.split()[-2:] for line in lines if line.startswith("  ")]
    assert table == [["contrast_db", "trusted"], ["24", "yes"], ["7.5", "NO"]]


def test_the_report_of_an_earlier_service_takes_the_region_of_the_request():
    request = site_request().model_copy(update={"region": Region(radius=2)})
    result = site_result(region=None, medium=None, reflectors=[])
    assert "within 2 m of the origin" in reconstruction_report("a", request, result, "m", False)


def test_the_notebook():
    html = site_result()._repr_html_()
    assert all(line.replace("+/-", "±") in html for line in FINDINGS)
    assert "<td>7.5</td><td><b>no</b></td>" in html


def test_the_csv_adds_columns_after_the_released_ones():
    assert CSV_HEADER.startswith(
        "file,trusted,count,scatterer,x,y,z,x_std,y_std,z_std,strength,significance,q1,q2,"
        "warnings,error,"
    )
    result = site_result()
    sound, doubted = csv.DictReader(io.StringIO(f"{CSV_HEADER}\n{csv_rows(Path('a.b'), result)}"))
    assert (sound["scatterer_trusted"], doubted["scatterer_trusted"]) == ("True", "False")
    assert (doubted["contrast_db"], doubted["wave_speed_std"]) == ("7.5", "")
    assert float(doubted["start_time_s_std"]) == MEDIUM["start_time_s_std"]
    assert json.loads(doubted["layers"]) == MEDIUM["layers"]
    assert json.loads(doubted["reflectors"]) == REFLECTORS
    assert Region.model_validate_json(doubted["region"]) == result.region
    line = json.loads(json_line(Path("a.b"), result))["result"]
    assert (line["reflectors"], line["scatterers"][1]["trusted"]) == (REFLECTORS, False)


@pytest.mark.parametrize("label", ["=1+1", "@a.csv", "007", "Jan-1", '\t=a;"b"\n=c', "Brücke.DZT"])
def test_a_label_stays_text_in_a_spreadsheet(label):
    text = positions_file(label, site_result()).decode("utf-8-sig")
    names = {row["file"] for row in csv.DictReader(io.StringIO(text))}
    assert names == {label if label == "Brücke.DZT" else f"'{label}"}


@pytest.mark.parametrize(
    ("value", "std", "text"),
    [
        (1.2041e8, 1.23e6, "(1.204 +/- 0.012)e+08"),
        (-1e-5, 0.02, "0.000 +/- 0.020"),
        (343, 1e-13, "343.000000 +/- 0.000034"),
        (299792458, None, "2.99792e+08"),
    ],
)
def test_a_value_has_the_digits_that_its_uncertainty_allows(value, std, text):
    assert measured(value, std) == text
