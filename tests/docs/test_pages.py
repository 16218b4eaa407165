"""The pages agree with one another, and with the folders and settings that they describe."""

import re
import tomllib
from pathlib import Path

import pytest

from mfmusic.settings import ENV_PREFIX, Settings
from tests.docs.pages import PAGES, README, ROOT, anchors, blocks, every_page, links, text_of

SERVICE = Path("service/mfmusic")


@pytest.mark.parametrize(**every_page)
def test_links_resolve(page):
    for link in links(page):
        if "://" not in link:
            file, _, anchor = link.partition("#")
            target = (page.parent / file).resolve() if file else page
            assert target.exists(), link
            assert not anchor or anchor in anchors(target), link


def test_the_readme_lists_every_page():
    contents = text_of(README).partition("## Documentation")[2]
    listed = re.findall(r"\| \[.*\]\((docs/.*?)\) \|", contents)
    assert sorted(ROOT / name for name in listed) == PAGES[1:]


def test_the_readme_activates_the_environment_before_it_calls_mfmusic():
    for _, block in blocks(README):
        before, found, _ = block.partition("\nmfmusic ")
        assert not found or "activate" in before, block


def test_deployment_lists_every_setting():
    listed = re.findall(rf"^\| `{ENV_PREFIX}(\w+)`", text_of(ROOT / "docs/deployment.md"), re.M)
    assert set(listed) == {name.upper() for name in Settings.model_fields}


@pytest.fixture
def diagram():
    """The paths in the architecture's tree, from top to bottom."""
    _, tree = blocks(ROOT / "docs/architecture.md")[0]
    paths, branch = [], []
    for indent, name in re.findall(r"^( *)(\S+)", tree, re.M):
        branch[len(indent) // 2 :] = [name]
        paths.append(Path(*branch))
    return paths


def test_the_diagram_shows_the_folders(diagram):
    sources = [
        file.relative_to(ROOT)
        for package in (SERVICE, "client/mfmusic_client")
        for file in (ROOT / package).rglob("*")
        if file.suffix in (".py", ".js", ".css", ".json")
    ]
    folders = {folder for file in sources for folder in file.parents} - {Path()}
    modules = {file for file in sources if file.parent == SERVICE and file.name[0] != "_"}
    assert set(diagram) == folders | modules


def test_the_diagram_is_in_the_order_of_the_import_contract(diagram):
    contracts = tomllib.loads(text_of(ROOT / "pyproject.toml"))["tool"]["importlinter"]["contracts"]
    (layers,) = [c["layers"] for c in contracts if c.get("containers") == ["mfmusic"]]
    names = " | ".join(layers).split(" | ")
    assert [path.stem for path in diagram if path.parent == SERVICE][: len(names)] == names
