"""The jobs' grids and range profiles, in grids/<job id>/. Every method blocks on the disk."""

import os
import re
import shutil
from collections.abc import Collection
from pathlib import Path
from typing import BinaryIO, get_args

from mfmusic.jobs import disk
from mfmusic.tasks import profiles
from mfmusic_client._wire.base import IndicatorName

_JOB_ID = re.compile("[0-9a-f]{32}")
_FILE_NAMES = {f"{indicator}.npy" for indicator in get_args(IndicatorName)} | {profiles.FILE_NAME}


class GridFiles:
    def __init__(self, data_directory: Path) -> None:
        self._root = data_directory / "grids"

    def write(self, job_id: str, name: str, offset: int, chunk: bytes) -> None:
        """Add to a file that stays hidden until `publish`. Offset 0 starts it afresh."""
        if name not in _FILE_NAMES:  # The name may come from another machine.
            raise ValueError(f"a task wrote to the unknown file {name!r}")
        path = self._root / job_id / f"{name}.part"
        with disk.refusing_failures():
            path.parent.mkdir(parents=True, exist_ok=True)
            with path.open("r+b" if offset else "wb") as file:
                file.seek(offset)
                file.write(chunk)

    def publish(self, job_id: str) -> None:
        """Give the files their names, once all their bytes are on the disk."""
        directory = self._root / job_id
        with disk.refusing_failures():
            if not directory.exists():
                return
            for path in list(directory.glob("*.part")):
                with path.open("r+b") as file:
                    os.fsync(file.fileno())
                path.replace(path.with_suffix(""))
            for parent in (directory, self._root, self._root.parent):
                disk.sync_directory(parent)

    def open(self, job_id: str, indicator: str) -> BinaryIO | None:
        """An open file can be read to its end even if the job is deleted meanwhile."""
        return self._open(job_id, f"{indicator}.npy")

    def open_profiles(self, job_id: str) -> BinaryIO | None:
        return self._open(job_id, profiles.FILE_NAME)

    def _open(self, job_id: str, name: str) -> BinaryIO | None:
        with disk.refusing_failures():
            try:
                return (self._root / job_id / name).open("rb")
            except FileNotFoundError:
                return None

    def remove(self, *job_ids: str) -> None:
        # Windows cannot remove a file during its download; `keep_only` will.
        for job_id in job_ids:
            shutil.rmtree(self._root / job_id, ignore_errors=True)

    def keep_only(self, job_ids: Collection[str]) -> None:
        """Remove what a crash left behind, and nothing that the service did not make."""
        with disk.refusing_failures():
            names = [path.name for path in self._root.glob("*")]
        self.remove(*(name for name in names if _JOB_ID.fullmatch(name) and name not in job_ids))
