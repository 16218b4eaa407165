"""The two ends of each channel: directions, positions, or numbered elements of an array."""

import numpy as np

from mfmusic.core.arrays import Floats
from mfmusic.formats.readers.arrays.contents import Contents
from mfmusic.formats.readers.arrays.names import SIDES
from mfmusic.formats.readers.scan_line import on_a_line
from mfmusic.formats.readers.source import named


def direction_names(side: str) -> list[str]:
    return [f"{side}_directions", f"{side}_azimuth_deg"]


def position_names(*sides: str) -> list[str]:
    endings = ("positions", "position_x", "position_y", "position_z")
    return [f"{side}_{ending}" for side in sides for ending in endings]


class Antennas:
    """What a file says of its antennas, before the number of channels is known."""

    def __init__(self, file: Contents, shape: tuple[int, ...]) -> None:
        """`shape` is that of the samples."""
        self._file = file
        choose = file.names.choose
        self._is_near = choose(direction_names("receiver"), position_names("receiver", "element"))
        self._emits_near = choose(direction_names("incident"), position_names("emitter")) != 0
        self._axes: set[str] = set()  # such as "xz", for each side that is given by coordinates
        self._stacked: set[str] = set()  # the matrices made here, which have a row an antenna
        self._tables: dict[str, Floats] = {}  # positions by side, either way round
        sides = [*(SIDES[::2] if self._is_near else ()), *["emitter"] * self._emits_near]
        for side in sides:
            if (table := self._positions(side)) is not None:
                self._tables[side] = table
        if file.options.element_pitch is not None:
            self._space_elements(file.options.element_pitch, shape)
        self._directions = None if self._is_near else self._read_directions("receiver")
        self._numbers: dict[str, Floats] = {}  # [J] by side
        self.summary = ""

    def _space_elements(self, pitch: float, shape: tuple[int, ...]) -> None:
        """A linear array along x from 0, with as many elements as the channels use."""
        numbers = [each for side in SIDES[:2] if (each := self._read_numbers(side)) is not None]
        if "element" in self._tables:
            count = len(self._rows("element"))
        elif len(shape) == 3:
            count = sorted(shape)[1]
        elif numbers:
            used = np.concatenate(numbers)
            count = int(min(used.max() + (used.min() == 0), max(shape, default=0)))
        else:
            message = (
                f"{named('element_pitch')} needs samples with two axes that count the elements, or "
                "--map emitter_numbers=... and receiver_numbers=..."
            )
            raise self._file.names.refuse({"mapping.receiver_numbers": message})
        self._is_near = 1
        self._tables = {"element": on_a_line(pitch * np.arange(float(count)))}
        self._stacked.add("element_positions")
        self._file.has_unit["element_positions"] = False

    def possible_counts(self) -> set[int]:
        """The numbers of channels that the file's antennas would fit."""
        if self._is_near and (numbers := self._read_numbers("receiver")) is not None:
            return {len(numbers)}
        given = self._tables.get("receiver", self._tables.get("element", self._directions))
        if given is None:
            return set()
        shape = np.atleast_2d(given).shape
        is_line = self._is_near and min(shape) == 1 and given.size > 3
        return {given.size} if is_line else {given.size // d for d in (2, 3) if d in shape}

    def pair_all(self, count: int) -> None:
        """The channels are every pair of `count` elements. By reciprocity, either may emit."""
        emitters, receivers = np.divmod(np.arange(count**2.0), count)
        self._numbers = {"emitter": emitters, "receiver": receivers}

    def element_counts(self) -> set[int]:
        return set(self._tables["element"].shape) if "element" in self._tables else set()

    def ends(self, channels: int) -> dict[str, Floats]:
        """Fields of the measurement, each [1 or J][d]."""
        ends = self._near_ends(channels)
        if self._directions is not None:
            name = "receiver_directions"
            ends[name] = self._for_each(name, self._directions, channels)
        if not self._emits_near and (incident := self._read_directions("incident")) is not None:
            dimension = next(iter(ends.values())).shape[1] if ends else 2
            name = "incident_directions"
            if name not in self._stacked:
                incident = self._file.oriented(name, incident, columns=dimension)
            ends[name] = incident
        return ends

    def _near_ends(self, channels: int) -> dict[str, Floats]:
        ends: dict[str, Floats] = {}
        tables, numbers = self._tables, self._numbers
        base = 0 if numbers else None
        sides = ["receiver"] * bool(self._is_near) + ["emitter"] * self._emits_near
        owners = {
            side: next((own for own in (side, "element", "receiver") if own in tables), None)
            for side in sides
        }
        for side, owner in owners.items():
            # Beside a position for each channel, numbers that nobody asked for are only labels.
            are_labels = owner != "element" and f"{side}_numbers" not in self._file.names.mapped
            if owner is None or side in numbers or (are_labels and channels in tables[owner].shape):
                continue
            if (found := self._read_numbers(side)) is not None:
                numbers[side] = found
        rows = {side: self._rows(owners[side] or side) for side in numbers}
        if numbers and base is None:
            base = self._index_base(rows)
        for side, owner in owners.items():
            name = f"{side}_positions"
            if side in numbers:
                ends[name] = self._numbered(side, rows[side], base or 0, channels)
            elif owner == side and side == "emitter" and tables[side].size <= 3:
                ends[name] = tables[side].reshape(1, -1)
            elif owner == side or (owner and side == "receiver"):
                ends[name] = self._for_each(f"{owner}_positions", tables[owner], channels)
        if numbers:
            self.summary = f"{max(map(len, rows.values()))} elements numbered from {base}"
        return ends

    def _read_directions(self, side: str) -> Floats | None:
        if self._file.names.choose(*([name] for name in direction_names(side))) != 1:
            return self._file.real(f"{side}_directions")
        azimuths, heights = (
            self._file.vector(f"{side}_{angle}_deg") for angle in ("azimuth", "elevation")
        )
        if azimuths is None:
            return None
        parts = [np.cos(np.radians(azimuths)), np.sin(np.radians(azimuths))]
        if heights is not None:
            if len(heights) not in (1, len(azimuths)) or np.abs(heights).max() > 90.5:
                raise self._file.source.refuse(
                    f"give one {side}_elevation_deg for each azimuth, from -90 to 90 degrees"
                )
            parts = [part * np.cos(np.radians(heights)) for part in parts]
            parts.append(np.sin(np.radians(heights)))
        return self._stack(f"{side}_directions", parts)

    def _positions(self, side: str) -> Floats | None:
        whole, *coordinates = position_names(side)
        if self._file.names.choose([whole], coordinates) != 1:
            return self._file.real(whole)
        parts = {
            name: part for name in coordinates if (part := self._file.vector(name)) is not None
        }
        if not parts:
            return None
        self._axes.add("".join(name[-1] for name in parts))
        if len(self._axes) > 1:
            raise self._file.source.refuse(
                f"the antennas have the coordinates {' and '.join(sorted(self._axes))}; "
                "give all of them the same ones"
            )
        if len({len(part) for part in parts.values()} - {1}) > 1:
            sizes = ", ".join(f"{self._file.title(name)} {len(v)}" for name, v in parts.items())
            raise self._file.source.refuse(f"the coordinates differ in length: {sizes}")
        return self._stack(whole, [*parts.values(), *[np.zeros(1)] * (len(parts) == 1)])

    def _stack(self, name: str, coordinates: list[Floats]) -> Floats:
        self._stacked.add(name)
        return np.column_stack(np.broadcast_arrays(*coordinates))

    def _rows(self, side: str) -> Floats:
        """[n][d]: the positions that a side's numbers count."""
        name, table = f"{side}_positions", np.atleast_2d(self._tables[side])
        if name in self._stacked:
            return table
        if min(table.shape) == 1:
            return on_a_line(table) if table.size > 3 else table.reshape(1, -1)
        if not {2, 3} & set(table.shape):
            raise self._file.source.refuse(
                f"{self._file.title(name)} has the shape {list(table.shape)}; "
                "give a row of 2 or 3 coordinates for each antenna"
            )
        if set(table.shape) <= {2, 3}:
            return self._file.by_layout(name, table)
        return table if table.shape[1] in (2, 3) else table.T

    def _for_each(self, name: str, given: Floats, channels: int) -> Floats:
        """[J][d], from a vector for each channel."""
        matrix, is_near = np.atleast_2d(given), name.endswith("_positions")
        if is_near and min(matrix.shape) == 1 and matrix.size == channels > 3:
            return on_a_line(matrix)
        dimension = matrix.size // channels
        if name in self._stacked:
            if len(matrix) == channels:
                return matrix
        elif channels in matrix.shape and dimension in (2, 3):
            return self._file.oriented(name, matrix, columns=dimension)
        message = (
            f"{self._file.title(name)} has the shape {list(given.shape)}, but the file has "
            f"{channels} channels; give a row of 2 or 3 coordinates for each"
        )
        if not is_near:
            raise self._file.source.refuse(message)
        sides = [side for side in SIDES[:2] if side not in self._numbers]
        gaps = {f"mapping.{s}_numbers": f"each channel's {s}: --map {s}_numbers=..." for s in sides}
        if not gaps:
            raise self._file.source.refuse(message)
        first = next(iter(gaps))
        raise self._file.names.refuse(gaps | {first: f"{message}, or {gaps[first]}"})

    def _read_numbers(self, side: str) -> Floats | None:
        return self._file.vector(f"{side}_numbers")

    def _index_base(self, rows: dict[str, Floats]) -> int:
        if (base := self._file.options.index_base) is not None:
            return base
        if any(numbers.min() == 0 for numbers in self._numbers.values()):
            return 0
        if any(numbers.max() >= len(rows[side]) for side, numbers in self._numbers.items()):
            return 1
        raise self._file.source.refuse(
            "no channel uses the first or the last element, so their numbers could count from 0 "
            f"or from 1; give {named('index_base')}",
            option="index_base",
        )

    def _numbered(self, side: str, rows: Floats, base: int, channels: int) -> Floats:
        numbers, title = self._numbers[side], self._file.title(f"{side}_numbers")
        if len(numbers) != channels and (side, len(numbers)) != ("emitter", 1):
            raise self._file.source.refuse(
                f"{title} has {len(numbers)} values for {channels} channels; give one for each"
            )
        if (bad := ~np.isin(numbers, base + np.arange(len(rows)))).any():
            raise self._file.source.refuse(
                f"{title} holds {numbers[bad][0]:g}, but the {len(rows)} elements are numbered "
                f"from {base} to {base + len(rows) - 1}; check the mapping and "
                f"{named('index_base')}"
            )
        return rows[numbers.astype(np.intp) - base]
