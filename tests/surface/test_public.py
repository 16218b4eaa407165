"""What is public is kept for good, so nothing may leave public.txt, or join it by accident."""

import json
import re
from pathlib import Path

import pytest
import typer

from mfmusic.cli import app
from tests.docs.pages import PAGES, ROOT, text_of
from tests.surface.inventory import public_names

PINNED = set(Path(__file__).with_name("public.txt").read_text(encoding="utf-8").splitlines())


@pytest.fixture(scope="module")
def current(http):
    return public_names(http.get("/metrics").text)


def test_nothing_public_is_gone(current):
    gone = "\n".join(sorted(PINNED - current))
    assert not gone, f"users rely on these; bring them back:\n{gone}"


def test_nothing_is_public_by_accident(current):
    new = "\n".join(sorted(current - PINNED))
    assert not new, f"make these private, or add them to public.txt to keep them for good:\n{new}"


def described():
    """The fields that the OpenAPI document describes, and the flags that `--help` does."""
    document = json.loads((ROOT / "openapi/openapi.json").read_bytes())
    for model, schema in document["components"]["schemas"].items():
        for name, field in schema.get("properties", {}).items():
            if re.sub(r"By default `.*", "", field.get("description", "")):
                yield f"field {model}.{name}"
    root = typer.main.get_command(app)
    commands = {f"mfmusic {name}": command for name, command in root.commands.items()}
    for name, command in (commands | {"mfmusic": root}).items():
        for parameter in command.params:
            if getattr(parameter, "help", None):
                yield from (f"command {name} {flag}" for flag in parameter.opts)


def test_the_manual_names_every_code_flag_field_metric_and_export():
    manual = "\n".join(map(text_of, PAGES))
    kinds = r"(?:code|metric|command .*|field \w+\.|python (?:mfmusic_client|mfmusic\.core)\.) ?"
    matches = (re.fullmatch(kinds + r"(\b\w+|--\S+)", line) for line in PINNED - set(described()))
    assert sorted({match[1] for match in matches if match and match[1] not in manual}) == []
