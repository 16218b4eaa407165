"""JSON: a whole request, a bare measurement, or a reply that holds a measurement."""

import json
import re
from typing import Any

from pydantic import ValidationError

from mfmusic.formats.readers.assembly import assemble
from mfmusic.formats.readers.source import Source
from mfmusic.formats.readers.tables.decoding import decode
from mfmusic.formats.sizes import admit_text
from mfmusic.formats.validation import refusal_of
from mfmusic.limits import Limits
from mfmusic_client import (
    MeasurementUpload,
    ReadOptions,
    ResultWarning,
    Simulation,
)
from mfmusic_client._wire.requests import RankEstimateRequest

_EXPECTED = {*Simulation.model_fields, *MeasurementUpload.model_fields}


def is_json(opening: str) -> bool:
    """Whether text begins as JSON does. A table's title may be in brackets too."""
    return re.match(r'(?:(?://|#|```).*\n){0,9}\{\s*["}]|\{|\[\s*[-\d"{[]', opening) is not None


def read(source: Source, options: ReadOptions, limits: Limits) -> MeasurementUpload:
    """The measurement, and the region if there is one."""
    document = _load(source, options, limits)
    if "far_field" in document or (
        "measurement" not in document and document.keys() & {"samples", "traces"}
    ):
        document = {"region": document.pop("region", None), "measurement": document}
    if not isinstance(document.get("measurement"), dict):
        simulation = "; this one asks for a simulation, so run that first" * ("bodies" in document)
        raise source.refuse(
            f'the JSON must be an object with "measurement", or with "far_field", "samples" '
            f'or "traces"{simulation}'
        )
    notes: list[ResultWarning] = []
    stated = document["measurement"]
    measurement = assemble(source, stated, options, limits, notes, has_length_unit=True)
    upload = MeasurementUpload(measurement=measurement, format="json", warnings=notes)
    if document.get("region") is not None:
        try:
            request = RankEstimateRequest(measurement=measurement, region=document["region"])
        except ValidationError as error:
            raise source.refuse(str(refusal_of(error))) from None
        upload.region = request.region
    if unused := [key for key in document if key not in _EXPECTED and document[key] is not None]:
        message = f"Only the measurement and the region were read, not {', '.join(unused):.200}."
        upload.warnings += [ResultWarning(code="ignored_fields", message=message, severity="note")]
    return upload


def _load(source: Source, options: ReadOptions, limits: Limits) -> dict[str, Any]:
    def without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        fields: dict[str, Any] = {}
        for key, value in pairs:
            if fields.setdefault(key, value) is not value:
                raise source.refuse(f"the field {key!r:.60} is given twice; keep one")
        return fields

    text = decode(source, options).lstrip("\ufeff").rstrip("\x1a\0")
    admit_text(text.encode(), limits)
    try:
        document = json.loads(text, parse_int=float, object_pairs_hook=without_repeats)
    except json.JSONDecodeError as error:
        where = f"line {error.lineno}, column {error.colno}"
        raise source.refuse(f"{where}: this is not valid JSON ({error.msg}); correct it") from None
    except RecursionError:
        raise source.refuse("the JSON is nested too deeply to be a measurement") from None
    return document if isinstance(document, dict) else {}
