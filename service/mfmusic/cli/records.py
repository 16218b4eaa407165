"""Results for programs and spreadsheets. Each form has one shape for any number of files."""

import json
import os
from pathlib import Path

import mfmusic_client as wire
from mfmusic.formats.writers.positions import CSV_HEADER as CSV_HEADER
from mfmusic.formats.writers.positions import position_rows, stays_text


def json_line(path: Path, outcome: wire.Reconstruction | wire.Problem) -> str:
    key = "error" if isinstance(outcome, wire.Problem) else "result"
    empty = {"file": str(path), "result": None, "error": None}
    return json.dumps(empty | {key: json.loads(outcome.model_dump_json())})


def csv_rows(path: Path, outcome: wire.Reconstruction | wire.Problem) -> str:
    # No spreadsheet takes ./007 for a value. Unlike the customary apostrophe, that prefix leaves
    # a path that a script can open.
    name = str(path) if stays_text(str(path)) or path.anchor else os.curdir + os.sep + str(path)
    return position_rows(name, outcome)
