"""Write a file whole or not at all."""

import os
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO


@contextmanager
def replacing(target: Path) -> Iterator[BinaryIO]:
    """Yield a new file, which takes the place of `target` if the block ends without an error."""
    if target.is_dir():
        raise IsADirectoryError(f"{target} is a directory; give the path of a file")
    if not target.parent.is_dir():
        raise FileNotFoundError(f"there is no directory {target.parent}; create it first")
    # Not tempfile, whose files only their owner can read.
    partial = target.with_name(f".{uuid.uuid4().hex}.part")
    try:
        with partial.open("x+b") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        partial.replace(target)
    finally:
        partial.unlink(missing_ok=True)
