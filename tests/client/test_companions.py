"""What `upload` sends along with the one file that it is given."""

import shutil
from pathlib import Path

import pytest

import mfmusic
from mfmusic_client import InvalidRequestError
from tests.formats.test_touchstone import antennas, matrices, multiport

EXPORTS = Path(__file__).parents[1] / "cases" / "analyser-csv"


def assert_read_as_on_disk(client, path, **options):
    uploaded = client.upload(path, **options).measurement
    assert uploaded.model_dump() == mfmusic.read(path, **options).model_dump()


@pytest.mark.parametrize("name", ["index-pna.csv", "index-rs.csv"])
def test_an_index_brings_its_tables(client, name):
    assert_read_as_on_disk(client, EXPORTS / name, backscatter=True)


def test_the_column_of_files_may_be_mapped(client, tmp_path):
    index = shutil.copytree(EXPORTS, tmp_path / "run") / "index-rs.csv"
    index.write_text(index.read_text().replace("file,", "Datei,"))
    assert_read_as_on_disk(client, index, backscatter=True, mapping={"file": "Datei"})


def test_a_table_that_is_only_mentioned_stays_behind(client, tmp_path):
    (tmp_path / "raw.csv").write_text("1,2\n")
    rows = "".join(f"{k},{angle},1,0\n" for k in (1, 2, 3) for angle in (0, 90))
    remarks = "# File: raw.csv\n# made from raw.csv\n"
    (tmp_path / "run.csv").write_text(f"{remarks}wavenumber,receiver_azimuth_deg,real,imag\n{rows}")
    assert_read_as_on_disk(client, tmp_path / "run.csv", backscatter=True)


@pytest.mark.parametrize(
    ("table", "given"),
    [("ring.csv", "ring.s6p"), ("antennas.csv", "ring.s6p"), ("ring.csv", "ring.csv")],
)
def test_a_multi_port_file_and_its_table_bring_each_other(client, tmp_path, table, given):
    (tmp_path / "ring.s6p").write_bytes(multiport(matrices()))
    (tmp_path / table).write_bytes(antennas())
    assert_read_as_on_disk(client, tmp_path / given)


def test_a_table_does_not_put_another_sweep_in_place_of_the_one_given(client, tmp_path):
    for name in ("ring.s6p", "other.s6p"):
        (tmp_path / name).write_bytes(multiport(matrices()))
    (tmp_path / "antennas.csv").write_bytes(antennas("port,x_mm,y_mm,cable_m,file", ",other.s6p"))
    with pytest.raises(InvalidRequestError, match="no directions or positions"):
        client.upload(tmp_path / "ring.s6p")
