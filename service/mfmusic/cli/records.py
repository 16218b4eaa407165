"""Results for programs and spreadsheets. Each form has one shape for any number of files."""

import csv
import io
import json
import os
from collections.abc import Iterable, Mapping
from pathlib import Path

import mfmusic_client as wire

_AXES = ("x", "y", "z")
_STDS = ("x_std", "y_std", "z_std")
_SIZES = ("strength", "significance", "q1", "q2")
_COLUMNS = ("file", "trusted", "count", "scatterer", *_AXES, *_STDS, *_SIZES, "warnings", "error")
CSV_HEADER = ",".join(_COLUMNS)


def json_line(path: Path, outcome: wire.Reconstruction | wire.Problem) -> str:
    key = "error" if isinstance(outcome, wire.Problem) else "result"
    empty = {"file": str(path), "result": None, "error": None}
    return json.dumps(empty | {key: json.loads(outcome.model_dump_json())})


def csv_rows(path: Path, outcome: wire.Reconstruction | wire.Problem) -> str:
    """A row a scatterer. A file that has none, or that failed, has one row all the same."""
    name = _as_text(path)
    if isinstance(outcome, wire.Problem):
        return _written([{"file": name, "error": outcome.code}])
    common = {
        "file": name,
        "trusted": outcome.trusted,
        "count": len(outcome.scatterers),
        "warnings": " ".join(each.code for each in outcome.warnings if each.severity == "warning"),
    }
    rows = [
        {
            **common,
            "scatterer": number,
            **dict(zip(_AXES, found.position, strict=False)),
            **dict(zip(_STDS, found.position_std or (), strict=False)),
            **{field: getattr(found, field) for field in _SIZES},
        }
        for number, found in enumerate(outcome.scatterers, 1)
    ]
    return _written(rows or [common])


def _as_text(path: Path) -> str:
    """A spreadsheet takes =A1.csv for a formula, and 007 or Jan-1 for a value, but no ./007.

    Unlike the customary apostrophe, that prefix leaves a path that a script can open.
    """
    name = str(path)
    is_plain = name[0].isalpha() and path.suffix[1:2].isalpha()
    return name if is_plain or path.anchor else os.curdir + os.sep + name


def _written(rows: Iterable[Mapping[str, object]]) -> str:
    # Text is always quoted, since some spreadsheets part cells at a semicolon.
    text = io.StringIO()
    writer = csv.DictWriter(text, _COLUMNS, quoting=csv.QUOTE_NONNUMERIC, lineterminator="\n")
    writer.writerows(rows)
    return text.getvalue().removesuffix("\n")
