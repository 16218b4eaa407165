"""The README and the pages of docs/, parsed as GitHub would."""

import re
from functools import cache
from pathlib import Path

from markdown_it import MarkdownIt

ROOT = Path(__file__).parents[2]
README = ROOT / "README.md"
PAGES = [README, *sorted((ROOT / "docs").rglob("*.md"))]

every_page = {"argnames": "page", "argvalues": PAGES, "ids": lambda page: page.name}


def text_of(page):
    return page.read_text(encoding="utf-8")


@cache
def _tokens(page):
    return MarkdownIt().enable("table").parse(text_of(page))


def blocks(page):
    """The language and text of each code block. One that is only indented is plain text."""
    code = [token for token in _tokens(page) if token.type in ("fence", "code_block")]
    return [(token.info or "text", token.content) for token in code]


def links(page):
    """The target of each link and picture."""
    inline = [child for token in _tokens(page) for child in token.children or ()]
    targets = [token.attrs.get("href") or token.attrs.get("src") for token in inline]
    return [*filter(None, targets), *re.findall(r'<img src="([^"]+)"', text_of(page))]


def anchors(page):
    tokens = _tokens(page)
    titles = [tokens[at + 1].content for at, t in enumerate(tokens) if t.type == "heading_open"]
    return {re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-") for title in titles}
