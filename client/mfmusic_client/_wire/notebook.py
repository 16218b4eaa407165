"""A result as HTML, for a notebook.

It takes the result's JSON document, since the result's own module imports this one.
"""

import math
from collections.abc import Iterable, Mapping
from html import escape
from typing import Any

from mfmusic_client._wire.medium import Medium, Reflector
from mfmusic_client._wire.wording import medium_lines, region_text

Document = Mapping[str, Any]

_MEASURES = ("strength", "significance", "contrast_db")


def result_table(result: Document) -> str:
    """The verdict and its warnings, a row a scatterer, the medium, and the notes."""
    count = len(result["scatterers"])
    verdict = "NOT TRUSTED: the count or a position may be wrong"
    where = f" {region_text(result['region'])}" if result.get("region") else ""
    parts = [
        f"<p><b>{'Trusted' if result['trusted'] else verdict}.</b> "
        f"{count or 'No'} scatterer{'s' * (count != 1)}{where}.</p>"
    ]
    remarks = {
        severity: "".join(
            f"<li><code>{escape(each['code'])}</code>: {escape(each['message'])}</li>"
            for each in result["warnings"]
            if each["severity"] == severity
        )
        for severity in ("warning", "note")
    }
    if remarks["warning"]:
        parts.append(f"<ul>{remarks['warning']}</ul>")
    if count:
        parts.append(_scatterers(result))
    medium = Medium(**result["medium"]) if result.get("medium") else None
    if lines := list(medium_lines(medium, [Reflector(**each) for each in result["reflectors"]])):
        parts.append(f"<p>{'<br>'.join(lines).replace('+/-', '±')}</p>")
    if remarks["note"]:
        parts.append(f"<details><summary>Notes</summary><ul>{remarks['note']}</ul></details>")
    return "\n".join(parts)


def _scatterers(result: Document) -> str:
    found, dimension = result["scatterers"], result["dimension"]
    fields = [
        field
        for field in (*_MEASURES, "trusted")
        if any(scatterer.get(field) is not None for scatterer in found)
    ]
    rows = [_row("th", ["#", *"xyz"[:dimension], *fields])]
    for number, scatterer in enumerate(found, 1):
        stds = scatterer["position_std"] or [math.nan] * dimension
        coordinates = map(_coordinate, scatterer["position"], stds)
        cells = (_cell(scatterer.get(field)) for field in fields)
        rows.append(_row("td", [str(number), *coordinates, *cells]))
    caption = "<caption>± one standard deviation</caption>" if result["fit"] else ""
    return f"<table>{caption}{''.join(rows)}</table>"


def _row(tag: str, cells: Iterable[str]) -> str:
    return f"<tr>{''.join(f'<{tag}>{cell}</{tag}>' for cell in cells)}</tr>"


def _cell(value: float | bool | None) -> str:
    if isinstance(value, bool):
        return "yes" if value else "<b>no</b>"
    return "" if value is None else f"{value:.3g}"


def _coordinate(value: float, std: float) -> str:
    """To two digits of its uncertainty, where it has one."""
    if not 0 < std < math.inf:
        return f"{value:z.6g}"
    places = min(max(1 - math.floor(math.log10(std)), 0), 12)
    return f"{value:z.{places}f} ± {std:.{places}f}"
