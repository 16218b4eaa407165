"""Write the methods of `AsyncClient` from those of `Client`. A test keeps the two alike.

Editors, type checkers and mocks understand only methods that are written out.
"""

import re
import subprocess
import sys
from pathlib import Path

PACKAGE = Path(__file__).with_name("mfmusic_client")
TARGET = PACKAGE / "_async_methods.py"

_CHANGES = {
    r'\A""".*"""': '"""The methods of `AsyncClient`. Generated: edit `_methods.py` instead."""',
    r"\bSync(?=[A-Z])": "Async",
    r"\bIterator\b": "AsyncIterator",
    r"    def ": "    async def ",
    r"self\._drive\(": "await self._drive(",
    r"import Callable,": "import AsyncIterable, Callable,",
    r"import Frame, Tracker": "import Frame, Tracker, either_way",
    r"frames: Iterable(\[.*\]),": r"frames: Iterable\1 | AsyncIterable\1,",
    r"for measurement in frames": "async for measurement in either_way(frames)",
    r"  # noqa: UP028.*": "",
}


def derived() -> str:
    text = (PACKAGE / "_methods.py").read_text(encoding="utf-8")
    for pattern, replacement in _CHANGES.items():
        text = re.sub(pattern, replacement, text)
    for action in (["check", "--select", "I", "--fix"], ["format"]):
        command = [sys.executable, "-m", "ruff", *action, "-q", f"--stdin-filename={TARGET}"]
        text = subprocess.check_output(command, input=text, encoding="utf-8")
    return text


if __name__ == "__main__":
    TARGET.write_text(derived(), encoding="utf-8")
