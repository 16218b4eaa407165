"""Every public name of today's code, a line each, as docs/architecture.md defines them."""

import dataclasses
import inspect
import json
import re
import typing
from pathlib import Path

import typer
from pydantic import BaseModel

import mfmusic
import mfmusic_client
from mfmusic import core
from mfmusic.cli import app
from mfmusic.settings import ENV_PREFIX, Settings

ROOT = Path(__file__).parents[2]

# Where the service gives an error or a warning its code. Of a formatted one, this is the stem.
_CODE = re.compile(
    r'(?:Refusal\(\s*\d+,|Caveat\(|warn\(|\bcode(?:: str)? ?=)\s*f?"(\w+)|"(\w+_too_large)"'
)


def public_names(metrics):
    """`metrics` is a service's reply to GET /metrics."""
    series = re.findall(r"^# TYPE (mfmusic_\w+)(?<!_created) ", metrics, re.MULTILINE)
    return {
        *_http(),
        *_codes(),
        *_commands(),
        *(f"setting {ENV_PREFIX}{name.upper()}" for name in Settings.model_fields),
        *(f"metric {name}" for name in series),
        *_python(mfmusic),
        *_python(mfmusic_client),
        *_python(core),
    }


def _codes():
    for file in (ROOT / "service").rglob("*.py"):
        for groups in _CODE.findall(file.read_text(encoding="utf-8")):
            yield f"code {''.join(groups)}"


def _http():
    """From the committed document, which another test keeps current."""
    document = json.loads((ROOT / "openapi/openapi.json").read_bytes())
    for path, operations in document["paths"].items():
        for method, operation in operations.items():
            route = f"{method.upper()} {path}"
            yield f"route {route}"
            for parameter in operation.get("parameters", ()):
                yield from _with_choices(f"route {route} {parameter['name']}", parameter["schema"])
    for model, schema in document["components"]["schemas"].items():
        for name, field in schema.get("properties", {}).items():
            yield from _with_choices(f"field {model}.{name}", field)
        yield from (f"required {model}.{name}" for name in schema.get("required", ()))


def _with_choices(line, schema):
    yield line
    for branch in (schema, *schema.get("anyOf", ())):
        yield from (f"{line} = {choice}" for choice in branch.get("items", branch).get("enum", ()))


def _commands():
    root = typer.main.get_command(app)
    commands = {f"mfmusic {name}": command for name, command in root.commands.items()}
    for name, command in (commands | {"mfmusic": root}).items():
        yield f"command {name}"
        flags = [flag for parameter in command.params for flag in parameter.opts]
        yield from (f"command {name} {flag}" for flag in flags if flag.startswith("-"))


def _python(package):
    for name in package.__all__:
        line, value = f"python {package.__name__}.{name}", getattr(package, name)
        yield line
        if inspect.isfunction(value):
            yield from _call(line, value)
        elif dataclasses.is_dataclass(value):
            yield from _fields(line, value)
            if hasattr(value, "from_arrays"):  # The other methods of the core's types are its own.
                yield from _call(f"{line}.from_arrays", value.from_arrays)
        elif inspect.isclass(value):
            yield from _members(line, value)


def _call(line, function):
    """The function, and each argument with its position if it may be given by that."""
    yield line
    parameters = [p for p in inspect.signature(function).parameters.values() if p.name != "self"]
    for position, parameter in enumerate(parameters):
        place = f"{position}: " if parameter.kind == parameter.POSITIONAL_OR_KEYWORD else ""
        optional = parameter.default is not parameter.empty
        yield f"{line}({place}{parameter.name}{'=' * optional})"


def _fields(line, kind):
    """A dataclass's fields, and those of the dataclasses within it."""
    for name, hint in typing.get_type_hints(kind).items():
        yield f"{line}.{name}"
        for inner in (hint, *typing.get_args(hint)):
            if dataclasses.is_dataclass(inner) and inner.__name__ not in core.__all__:
                yield from _fields(f"{line}.{name}", inner)


def _members(line, kind):
    """Methods and properties. A model's fields are those of the HTTP interface."""
    inherited = {*dir(BaseModel), *dir(TimeoutError)}
    for name in dir(kind):
        if not name.startswith("_") and name not in inherited:
            member = getattr(kind, name)
            yield from _call(f"{line}.{name}", member) if callable(member) else [f"{line}.{name}"]
    if not issubclass(kind, BaseModel | Exception):
        yield from _call(line, kind)
