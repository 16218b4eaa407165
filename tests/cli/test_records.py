import csv
import io
import json
from pathlib import Path

import numpy as np
import pytest


def rows_of(outcome):
    return list(csv.DictReader(io.StringIO(outcome.stdout)))


def test_a_csv_has_one_shape_for_one_file_and_for_several(run, write_scene, bodies):
    alone = rows_of(run("locate", write_scene(), "--format", "csv"))
    positions = [[float(row["x"]), float(row["y"])] for row in alone]
    np.testing.assert_allclose(positions, bodies, atol=0.05)
    assert [(row["scatterer"], row["trusted"], row["z"]) for row in alone] == [
        ("1", "True", ""),
        ("2", "True", ""),
    ]
    empty = write_scene("empty.json", scatterer_count=0)
    *found, nothing, failed = rows_of(
        run("locate", "scene.json", empty, "absent.json", "--format", "csv", status=1)
    )
    assert found == alone
    assert (nothing["file"], nothing["count"], nothing["x"]) == (empty, "0", "")
    assert (failed["file"], failed["trusted"], failed["error"]) == (
        "absent.json",
        "",
        "unreadable_file",
    )


def test_one_file_makes_one_json_line_even_if_it_fails(run, write_scene):
    line = json.loads(run("locate", write_scene(), "--format", "jsonl", "--plot", "a.svg").stdout)
    assert (line["file"], len(line["result"]["scatterers"]), line["error"]) == (
        "scene.json",
        2,
        None,
    )
    line = json.loads(run("locate", "absent.json", "--format", "jsonl", status=1).stdout)
    assert (line["result"], line["error"]["code"]) == (None, "unreadable_file")
    run("locate", "scene.json", "--format", "csv", "--json", status=2)


@pytest.mark.parametrize("name", ["=1+1.csv", "-2.csv", "@a.csv", "+3", "007", "Jan-1", " =a,b"])
def test_a_name_stays_text_and_a_path(run, name):
    (row,) = rows_of(run("locate", "--format", "csv", "--", name, status=1))
    assert row["file"][0] == "."
    assert Path(row["file"]) == Path(name)
