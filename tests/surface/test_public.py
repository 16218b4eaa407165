"""What is public is kept for good, so nothing may leave public.txt, or join it by accident."""

import re
from pathlib import Path

import pytest

from tests.docs.pages import PAGES, text_of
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


def test_the_manual_names_every_code_flag_field_metric_and_export():
    manual = "\n".join(map(text_of, PAGES))
    kinds = r"(?:code|metric|command .*|field \w+\.|python (?:mfmusic_client|mfmusic\.core)\.) ?"
    names = {match[1] for line in PINNED if (match := re.fullmatch(kinds + r"(\b\w+|--\S+)", line))}
    assert sorted(name for name in names if name not in manual) == []
