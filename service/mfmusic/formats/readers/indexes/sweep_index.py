"""The table with a row a channel, each naming the file of its sweep or its trace."""

import math

import numpy as np

from mfmusic.formats.readers.assembly import assemble
from mfmusic.formats.readers.indexes.indexed_files import mapping_for_index
from mfmusic.formats.readers.indexes.indexed_tables import TableFiles, names_tables
from mfmusic.formats.readers.indexes.indexed_touchstone import TouchstoneFiles
from mfmusic.formats.readers.overrides import light_unless_given
from mfmusic.formats.readers.source import Source
from mfmusic.formats.readers.tables.antennas import extra_path, read_antennas, read_paths
from mfmusic.formats.readers.tables.table import Table
from mfmusic.formats.sizes import check_shape
from mfmusic.limits import Limits
from mfmusic_client import MeasurementUpload, ReadOptions


def read(source: Source, options: ReadOptions, limits: Limits) -> MeasurementUpload:
    """Gather one sweep or trace from each file, and allow for the delay of its path."""
    own_options = options.model_copy(update={"mapping": mapping_for_index(options)})
    table = Table.parse(source, own_options, limits)
    antennas = read_antennas(table, options)
    files: TableFiles | TouchstoneFiles
    if names_tables(table, options):
        files = TableFiles(table, options, limits)
        axis, are_traces = files.axis, files.are_traces
    else:
        files = TouchstoneFiles(table, options, limits)
        axis, are_traces = files.sweep(0, "file").frequencies_hz, False
    check_shape(source.name, (len(table), len(axis)), limits, are_traces=are_traces)
    paths = read_paths(table)
    matrices = {"traces" if are_traces else "far_field": files.matrix("file")}
    if any(table.texts.get("background_file", ())):
        matrices["background"] = files.matrix("background_file")
    stated = antennas.fields(np.arange(len(table)))
    if are_traces:
        stated |= {name: matrix.real for name, matrix in matrices.items()}
        stated |= {"times_s": axis, "extra_path": extra_path(paths, antennas, options)}
    else:
        speed = options.wave_speed or light_unless_given(options)
        convention = options.time_convention or "exp(+iwt)"
        stated |= {"frequencies_hz": axis, "wave_speed": speed, "time_convention": convention}
        # With exp(+iwt), travelling a length L multiplies a wave by exp(-ikL).
        sign = 1 if convention == "exp(+iwt)" else -1
        if speed is None:  # The delay of a path is not known before the speed is found.
            stated |= {**matrices, "extra_path": extra_path(paths, antennas, options)}
        else:
            with np.errstate(all="ignore"):
                advance = np.exp(sign * 1j * math.tau / speed * np.outer(paths, axis))  # [J][K]
                stated |= {name: matrix * advance for name, matrix in matrices.items()}
    has_unit = antennas.has_length_unit or (not antennas.are_near and bool(paths.any()))
    measurement = assemble(
        source, stated, options, limits, table.warnings, has_length_unit=has_unit
    )
    if isinstance(files, TouchstoneFiles):
        files.warn_of_other_columns()
    names = sorted(files.parameters)
    return MeasurementUpload(
        measurement=measurement,
        format="sweep-index",
        warnings=table.warnings,
        summary=(", ".join(names) or None) if len(names) <= 4 else f"{len(names)} S-parameters",
    )
