"""Which of a file's variables holds each of mfmusic's names."""

import difflib
import re
from dataclasses import dataclass

from mfmusic.errors import Refusal
from mfmusic.formats.readers.arrays.names import NAMES, meaning_of
from mfmusic.formats.readers.arrays.subscripts import part_of, split_subscripts
from mfmusic.formats.readers.arrays.variables import Variables
from mfmusic.formats.readers.source import Source, named, printable

_SAMPLES = ("far_field", "far_field.real", "traces")
_MOST_NAMES_SHOWN = 12


@dataclass(frozen=True)
class Match:
    """A variable's path, and the factor to its name's unit where it states one."""

    path: str
    scale: float | None


class Lookup:
    """The mapping comes first, then the variables beside the samples, then those further out."""

    def __init__(self, source: Source, variables: Variables, mapping: dict[str, str]) -> None:
        self._source, self._variables = source, variables
        self.mapped: dict[str, Match] = {}
        for title, path in mapping.items():
            self._map(title, path)
        # By structure, then by name. A variable that is mapped loses the meaning of its own name.
        self._known: dict[str, dict[str, list[Match]]] = {}
        taken = {match.path for match in self.mapped.values()}
        for path in variables:
            parts = path.split(".")
            for depth in (2, 1):  # As in region.radius and far_field.real
                meaning = meaning_of(".".join(parts[-depth:]).removesuffix(".values"))
                if meaning and path not in taken and (depth == 1 or _is_compound(parts[-2:])):
                    names = self._known.setdefault(".".join(parts[:-depth]), {})
                    names.setdefault(meaning.name, []).append(Match(path, meaning.scale))
                    break
        home = self._home()
        parts = home.split(".") if home else []
        self._scopes = [".".join(parts[:depth]) for depth in range(len(parts), -1, -1)]
        self._scopes.insert(1, ".".join([*parts, "traces"]))  # As a request nests their timing.

    def find(self, name: str) -> Match | None:
        if name in self.mapped:
            return self.mapped[name]
        for scope in self._scopes:
            matches = self._known.get(scope, {}).get(name, [])
            exact = [match for match in matches if _ends_in(match.path, name)]
            if len(matches := exact or matches) > 1:
                paths = listed([match.path for match in matches])
                message = f"several variables could be {name} ({paths}); choose with --map"
                raise self.refuse({f"mapping.{name}": message})
            if matches:
                return matches[0]
        return None

    def choose(self, *forms: list[str]) -> int | None:
        """Of several ways to give one thing, the first that is mapped, or else that is there."""
        there = {name for scope in self._scopes for name in self._known.get(scope, ())}
        for given in (self.mapped.keys(), there):
            for number, names in enumerate(forms):
                if not given.isdisjoint(names):
                    return number
        return None

    def refuse(self, gaps: dict[str, str]) -> Refusal:
        holds = {path: variable.description for path, variable in self._variables.items()}
        return self._source.refuse_incomplete(gaps, holds=holds, names=NAMES)

    def _map(self, title: str, path: str) -> None:
        if (meaning := meaning_of(title)) is None:
            alike = difflib.get_close_matches(title, NAMES, 3) or NAMES
            message = f"{named('mapping')} has no name {title[:60]!r}; use {' or '.join(alike)}"
            raise self.refuse({"mapping": message})
        if meaning.name in self.mapped:
            raise self.refuse({"mapping": f"{meaning.name} is mapped twice; give it once"})
        if f"{path}.real" in self._variables and meaning.name in ("far_field", "background"):
            for part in ("real", "imag"):
                self._map(f"{meaning.name}.{part}", f"{path}.{part}")
            return
        path, subscripts = (path, "") if path in self._variables else split_subscripts(path)
        ending = [own for own in self._variables if _ends_in(own.casefold(), path.casefold())]
        if path not in self._variables and len(ending) != 1:
            alike = ending or difflib.get_close_matches(path, self._variables, 1)
            hint = f"is it {listed(alike)}?" if alike else "give its whole path"
            message = f"there is no variable {printable(path)} for {meaning.name}; {hint}"
            raise self.refuse({f"mapping.{meaning.name}": message})
        path = path if path in self._variables else ending[0]
        if subscripts:
            try:
                self._variables[path + subscripts] = part_of(self._variables[path], subscripts)
            except ValueError as error:
                message = f"{printable(path + subscripts)} is no part of the variable: {error}"
                raise self.refuse({f"mapping.{meaning.name}": message}) from None
        # The name frequencies_hz, mapped to f_GHz, does not make gigahertz into hertz.
        stem, suffix = re.sub(r"_(hz|s|deg)$", "", meaning.name), re.search(r"_[^_.]+$", path)
        own = meaning_of(stem + suffix[0]) if suffix and title in NAMES else None
        scale = own.scale if own and own.scale and own.name == meaning.name else meaning.scale
        self.mapped[meaning.name] = Match(path + subscripts, scale)

    def _home(self) -> str:
        """The structure that holds the samples."""
        for name in _SAMPLES:
            if name in self.mapped:
                return self.mapped[name].path.removesuffix(".real").rpartition(".")[0]
        found = {
            scope: match.path
            for scope, names in self._known.items()
            for name in _SAMPLES
            for match in names.get(name, ())
        }
        exact = {
            scope: path
            for scope in found
            for name in _SAMPLES[:2]
            for match in self._known[scope].get(name, ())
            if _ends_in(path := match.path, name)
        }
        if len(found := exact or found) > 1 and "" not in found:
            paths = listed(list(found.values()))
            message = f"it has several measurements ({paths}); save one, or choose with --map"
            raise self.refuse({"mapping": message})
        return min(found, key=len, default="")


def _is_compound(parts: list[str]) -> bool:
    return len(parts) == 2 and (
        parts[1] in ("real", "imag", "values") or parts[0] in ("region", "layers")
    )


def _ends_in(path: str, ending: str) -> bool:
    return f".{path}".endswith(f".{ending}")


def listed(paths: list[str]) -> str:
    shown = ", ".join(printable(path[:60]) for path in paths[:_MOST_NAMES_SHOWN])
    return shown + (" and others" if len(paths) > _MOST_NAMES_SHOWN else "")
