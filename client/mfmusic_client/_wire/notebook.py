"""A result as HTML, for a notebook."""

import math
from collections.abc import Iterable
from html import escape
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from mfmusic_client._wire.results import Reconstruction


def result_table(result: "Reconstruction") -> str:
    """The verdict and its warnings, a row a scatterer, and the notes."""
    count = len(result.scatterers)
    verdict = "Trusted" if result.trusted else "NOT TRUSTED: the count or a position may be wrong"
    parts = [f"<p><b>{verdict}.</b> {count or 'No'} scatterer{'s' * (count != 1)}.</p>"]
    remarks = {
        severity: "".join(
            f"<li><code>{escape(each.code)}</code>: {escape(each.message)}</li>"
            for each in result.warnings
            if each.severity == severity
        )
        for severity in ("warning", "note")
    }
    if remarks["warning"]:
        parts.append(f"<ul>{remarks['warning']}</ul>")
    if count:
        parts.append(_scatterers(result))
    if remarks["note"]:
        parts.append(f"<details><summary>Notes</summary><ul>{remarks['note']}</ul></details>")
    return "\n".join(parts)


def _scatterers(result: "Reconstruction") -> str:
    fields = ["strength", "significance"] if result.fit else []
    rows = [_row("th", ["#", *"xyz"[: result.dimension], *fields])]
    for number, (found, stds) in enumerate(
        zip(result.scatterers, result.position_stds, strict=True), 1
    ):
        values = [getattr(found, field) for field in fields]
        sizes = ["" if value is None else f"{value:.3g}" for value in values]
        rows.append(_row("td", [str(number), *map(_coordinate, found.position, stds), *sizes]))
    caption = "<caption>± one standard deviation</caption>" if result.fit else ""
    return f"<table>{caption}{''.join(rows)}</table>"


def _row(tag: str, cells: Iterable[str]) -> str:
    return f"<tr>{''.join(f'<{tag}>{cell}</{tag}>' for cell in cells)}</tr>"


def _coordinate(value: float, std: float) -> str:
    """To two digits of its uncertainty, where it has one."""
    if not 0 < std < math.inf:
        return f"{value:z.6g}"
    places = min(max(1 - math.floor(math.log10(std)), 0), 12)
    return f"{value:z.{places}f} ± {std:.{places}f}"
