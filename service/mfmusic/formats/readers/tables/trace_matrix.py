"""A B-scan as a matrix: a trace in each column or in each row, with or without its two axes."""

import re
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from mfmusic.core.arrays import Floats
from mfmusic.formats.readers.assembly import assemble
from mfmusic.formats.readers.source import Source, named
from mfmusic.formats.readers.tables import numerals
from mfmusic.formats.readers.tables.antennas import stack_positions
from mfmusic.formats.readers.tables.column_choice import quote
from mfmusic.formats.readers.tables.delimited_text import is_number
from mfmusic.formats.readers.tables.matrix_outline import Outline, axis_named
from mfmusic.formats.readers.tables.samples import seconds_in
from mfmusic.formats.readers.tables.table import GAP, Table
from mfmusic.formats.readers.tables.titles import Meaning
from mfmusic.limits import Limits
from mfmusic_client import MeasurementUpload, ReadOptions

_IN_COLUMNS, _IN_ROWS = "frequencies-by-channels", "channels-by-frequencies"
_TIME, _SCAN = "time_s", "receiver_position_x"
_LABEL = re.compile(
    r"(?:([^=]*)=)?\s*([-+\u2212]?[\d.,]+(?:e[-+]?\d+)?)\s*([^\W\d]*)", re.IGNORECASE
)


@dataclass(frozen=True)
class _Axis:
    """A row above the traces, or a column before them."""

    meaning: Meaning | None  # None where the file does not say.
    values: Floats  # In the file's unit.
    is_column: bool


def read(
    source: Source, options: ReadOptions, limits: Limits, outline: Outline
) -> MeasurementUpload:
    """The traces, at the times and positions that the margins or the options give."""
    names = [f"trace {place}" for place in range(len(outline.header.titles) - outline.indent)]
    meanings = dict(enumerate(map(Meaning, names), outline.indent))
    table = Table(source, options, limits, outline.header, meanings, may_be_dead=names)
    matrix = np.column_stack([table.numbers[name] for name in names])
    is_gap = np.isnan(matrix)
    # A lone gap is named before it can upset the search for the margins.
    _refuse_gaps(
        table, names, is_gap & (is_gap.mean(axis=0) < 0.5) & (is_gap.mean(axis=1) < 0.5)[:, None]
    )
    matrix, axes = _margins(table, outline, matrix)
    in_columns = _is_trace_a_column(source, options, outline, axes)
    among_samples = is_gap[-matrix.shape[0] :, -matrix.shape[1] :]
    among_samples &= ~among_samples.all(axis=0 if in_columns else 1, keepdims=True)  # dead traces
    _refuse_gaps(table, names, is_gap)
    known: dict[str, tuple[Meaning, Floats]] = {}
    for axis in axes:
        is_time = axis.is_column == in_columns
        meaning = axis.meaning or outline.corner_for(is_time=is_time)
        meaning = meaning or Meaning(_TIME if is_time else _SCAN)
        # 1, 2, 3 with no unit only count the samples or the traces.
        unit = meaning.has_unit or (options.time_unit if is_time else options.length_unit)
        step = options.sample_rate_hz if is_time else options.trace_spacing
        if _counts(axis.values) and not meaning.has_unit and (step or not unit):
            continue
        if meaning.doubt or (meaning.name == _TIME) != is_time or meaning.name in known:
            cause = meaning.doubt or "is given twice, or runs the wrong way; remove it"
            raise source.refuse(f"the matrix's {meaning.name} {cause}")
        known[meaning.name] = meaning, axis.values * meaning.scale
    traces = matrix.T if in_columns else matrix
    stated: dict[str, object] = {"traces": traces}
    if times := known.pop(_TIME, None):
        stated["times_s"] = times[1] * seconds_in(source, times[0], options)
    if len({meaning.has_unit for meaning, values in known.values() if values.any()}) > 1:
        raise source.refuse("only some positions have a unit in their title; give all one")
    columns = {name: values for name, (_, values) in known.items()}
    stated |= stack_positions(columns, is_3d=options.dimension == 3)
    has_unit = any(meaning.has_unit for meaning, _ in known.values())
    measurement = assemble(
        source, stated, options, limits, table.warnings, has_length_unit=has_unit
    )
    summary = f"a trace in each {'column' if in_columns else 'row'}"
    return MeasurementUpload(
        measurement=measurement, format="table", warnings=table.warnings, summary=summary
    )


def _refuse_gaps(table: Table, names: list[str], is_gap: NDArray[np.bool_]) -> None:
    if is_gap.any():
        row, place = np.argwhere(is_gap)[0].tolist()
        raise table.refuse(row, names[place], GAP)


def _margins(table: Table, outline: Outline, matrix: Floats) -> tuple[Floats, list[_Axis]]:
    """The samples without the axes, and those."""
    titled = outline.titled_columns()
    # A signal never rises in even steps, so a margin that does is an axis.
    top = 0 if outline.labels or not _is_even(matrix[0, 1:]) else 1
    has_corner = any(
        axis_named(row[0]) or not row[0] or is_number(row[1]) for row in outline.labels
    )
    first = len(titled) or int(has_corner or _is_even(matrix[top:, 0]))
    axes = [_Axis(None, matrix[0, first:], is_column=False)] * top
    for place in range(first):
        if titled or _is_monotonic(matrix[top:, 0]):
            meaning = titled[place] if titled else None
            axes.append(_Axis(meaning, matrix[top:, place], is_column=True))
        elif outline.labels and matrix[:, 0].any():
            raise table.source.refuse(
                f"the first cell {quote(outline.labels[-1][0])} is no number, and the column "
                "below it holds neither times nor positions in order; correct the cell, or the "
                "column"
            )
    for row in outline.labels:
        if axis := _row_axis(table, row[first:]):
            label = None if titled and row is outline.labels[-1] else axis_named(row[0])
            is_corner = not titled and len(outline.labels) == 1
            is_unknown = bool(row[0]) and not (axis_named(row[0]) or outline.corner())
            if is_unknown and not axis.meaning:
                if _counts(axis.values):
                    continue
                raise table.source.refuse(
                    f"the label {quote(row[0])} of a row above the traces is unknown; "
                    "write one such as x_mm or time_ns, or remove the row"
                )
            axes.append(replace(axis, meaning=axis.meaning or (None if is_corner else label)))
    if not matrix[top:, first:].size:
        raise table.source.refuse("the matrix has times or positions, but no traces; add them")
    return matrix[top:, first:], axes


def _row_axis(table: Table, cells: list[str]) -> _Axis | None:
    """From cells such as 0.5, "10 mm" or "x=10 mm". None for names, such as "trace 1"."""
    matches = [match for cell in cells if (match := _LABEL.fullmatch(cell))]
    if 2 * len(matches) <= len(cells):
        return None
    numbers = [match[2] for match in matches]
    shown = numerals.marks_shown("\n".join(numbers))
    mark = shown[0] if shown else table.decimal_mark or "point"
    values = numerals.to_numbers(numbers, mark, grouped=False, kind=float)
    kinds = {((match[1] or "").strip(), match[3]) for match in matches}
    if len(matches) < len(cells) or len(kinds) > 1 or not np.isfinite(values).all():
        odd = next((cell for cell in cells if not _LABEL.fullmatch(cell)), cells[-1])
        usual = matches[0][0]
        raise table.source.refuse(
            f"the row above the traces mixes {quote(usual)} with cells such as {quote(odd)}; "
            "give each column a number, all in one unit"
        )
    name, unit = kinds.pop()
    if not (name or unit):
        return _Axis(None, values, is_column=False)
    meanings = [axis_named(f"{stem} ({unit})") for stem in ([name] if name else ["x", "time"])]
    meaning = next((each for each in meanings if each and not each.doubt), None)
    return _Axis(meaning, values, is_column=False) if meaning else None


def _is_trace_a_column(
    source: Source, options: ReadOptions, outline: Outline, axes: list[_Axis]
) -> bool:
    shown = {(a.meaning.name == _TIME) == a.is_column for a in axes if a.meaning}
    if len(corner := outline.corner()) == 2:  # As in "time \ x": the rows, then the columns.
        shown.add(corner[0].name == _TIME)
    if options.layout:
        if shown == {options.layout == _IN_ROWS}:
            message = f"the matrix's titles contradict {named('layout')}; leave it out"
            raise source.refuse(message, option="layout")
        return options.layout == _IN_COLUMNS
    if not shown and [each.name for each in corner] == [_TIME]:
        return True
    if len(shown) != 1:
        raise source.refuse(
            f"if this is a matrix of traces, set {named('layout')} to {_IN_COLUMNS} for a trace "
            f"in each column, or to {_IN_ROWS} for one in each row. A table with a row a sample "
            f"needs a header, or {named('mapping')} with the columns' numbers",
            option="layout",
        )
    return shown.pop()


def _is_monotonic(values: Floats) -> bool:
    return bool((values[1:] > values[:-1]).all() or (values[1:] < values[:-1]).all())


def _is_even(values: Floats) -> bool:
    """To within a quarter of a step, for rounding. A few samples may be so by chance."""
    if len(values) < 6 or not _is_monotonic(values):
        return False
    with np.errstate(all="ignore"):
        even, step = np.linspace(values[0], values[-1], len(values), retstep=True)
        return bool(np.abs(values - even).max() <= abs(step) / 4)


def _counts(values: Floats) -> bool:
    return values[0] in (0, 1) and bool((values == values[0] + np.arange(len(values))).all())
