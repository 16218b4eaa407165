"""The scatterers as CSV, for the command and the page."""

import csv
import io
import json
from collections.abc import Iterable, Mapping
from pathlib import PurePath

import mfmusic_client as wire

_AXES = ("x", "y", "z")
_STDS = ("x_std", "y_std", "z_std")
_SIZES = ("strength", "significance", "q1", "q2")
_MEDIUM = ("wave_speed", "wave_speed_std", "start_time_s", "start_time_s_std")
# Scripts count columns, so new ones go at the end.
_COLUMNS = (
    *("file", "trusted", "count", "scatterer", *_AXES, *_STDS, *_SIZES, "warnings", "error"),
    *("scatterer_trusted", "contrast_db", *_MEDIUM, "layers", "reflectors", "region"),
)
CSV_HEADER = ",".join(_COLUMNS)


def stays_text(name: str) -> bool:
    """A spreadsheet takes =A1.csv for a formula, and 007 or Jan-1 for a value, but not a.csv."""
    return name[:1].isalpha() and PurePath(name).suffix[1:2].isalpha()


def position_rows(name: str, outcome: wire.Reconstruction | wire.Problem) -> str:
    """A row a scatterer. An outcome that has none, or that failed, has one row all the same."""
    if isinstance(outcome, wire.Problem):
        return _written([{"file": name, "error": outcome.code}])
    common = {
        "file": name,
        "trusted": outcome.trusted,
        "count": len(outcome.scatterers),
        "warnings": " ".join(each.code for each in outcome.warnings if each.severity == "warning"),
        **{field: getattr(outcome.medium, field, None) for field in _MEDIUM},
        **_planes_and_region(outcome),
    }
    rows = [
        {
            **common,
            "scatterer": number,
            **dict(zip(_AXES, found.position, strict=False)),
            **dict(zip(_STDS, found.position_std or (), strict=False)),
            **{field: getattr(found, field) for field in (*_SIZES, "contrast_db")},
            "scatterer_trusted": found.trusted,
        }
        for number, found in enumerate(outcome.scatterers, 1)
    ]
    return _written(rows or [common])


def positions_file(label: str, result: wire.Reconstruction) -> bytes:
    """A job's table. Without the byte order mark, Excel would read it in the local code page."""
    name = label if stays_text(label) or not label else f"'{label}"
    return f"{CSV_HEADER}\n{position_rows(name, result)}\n".encode("utf-8-sig")


def _planes_and_region(result: wire.Reconstruction) -> dict[str, str]:
    """As JSON in one cell each, since the table has one shape for any number of them."""
    fields = result.model_dump(include={"medium", "reflectors", "region"}, exclude_none=True)
    fields["layers"] = fields.pop("medium", {}).get("layers")
    return {name: json.dumps(value) for name, value in fields.items() if value}


def _written(rows: Iterable[Mapping[str, object]]) -> str:
    # Text is always quoted, since some spreadsheets part cells at a semicolon.
    text = io.StringIO()
    writer = csv.DictWriter(text, _COLUMNS, quoting=csv.QUOTE_NONNUMERIC, lineterminator="\n")
    writer.writerows(rows)
    return text.getvalue().removesuffix("\n")
