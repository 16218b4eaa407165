"""A file that holds one waveform: the pulse that was sent."""

import re

import numpy as np

from mfmusic.formats.readers import arrays
from mfmusic.formats.readers.arrays.variables import refusing_damage
from mfmusic.formats.readers.source import Source
from mfmusic.formats.readers.tables.decoding import decode
from mfmusic.formats.readers.tables.delimited_text import is_comment, is_number
from mfmusic.formats.readers.tables.numerals import to_numbers
from mfmusic.formats.sizes import check_count
from mfmusic.limits import Limits
from mfmusic_client import ReadOptions

_FORM = "give the pulse as one column or one row of real numbers, without its times"


def read_pulse(source: Source, limits: Limits) -> list[float]:
    """[N], from an NPY file or from text."""
    if arrays.is_npy(source.data):
        with refusing_damage(source.name, "NPY"):
            values = np.squeeze(arrays.npy_variable("pulse", source.data, limits).load())
        if values.ndim != 1 or values.dtype.kind not in "iuf" or not np.isfinite(values).all():
            raise source.refuse(_FORM)
        return list(values.astype(float).tolist())
    text = decode(source, ReadOptions())
    check_count(source.name, text.count("\n"), "samples", limits.max_samples)
    lines = [line.strip(' \t,;"\x1a\ufeff') for line in text.split("\n")]
    cells = [line for line in lines if line and not is_comment(line)]
    while cells and not re.match(r"\W*\d", cells[0]):  # titles
        del cells[0]
    if len(cells) == 1:
        cells = re.split(r"[;\s]+" if re.search(r"\d[;\s]", cells[0]) else r"[,\s]+", cells[0])
    # Rows such as 0,12 and 1,-5 are two columns, and no decimal commas.
    counts = all(cell.startswith(f"{row},") for row, cell in enumerate(cells[1:4], 1))
    values = to_numbers(
        cells, "point" if "." in "".join(cells) else "comma", grouped=False, kind=float
    )
    if len(cells) < 2 or (counts and len(cells) > 3) or not np.isfinite(values).all():
        odd = next((f"{cell[:40]!r} is no number; " for cell in cells if not is_number(cell)), "")
        raise source.refuse(odd + _FORM)
    return list(values.tolist())
