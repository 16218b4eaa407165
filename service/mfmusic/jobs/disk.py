"""What a failing or full disk means to the user."""

import errno
import logging
import os
import shutil
import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from mfmusic.errors import Refusal

# New jobs leave this much free, so that those already accepted can be finished or deleted.
_HEADROOM_BYTES = 8 * 2**20
_FULL_ERRNOS = {errno.ENOSPC, errno.EDQUOT, errno.EFBIG}
# SQLite reports a quota, or a limit on a file's size, as a failed write.
_FULL_SQLITE_CODES = {
    sqlite3.SQLITE_FULL,
    sqlite3.SQLITE_IOERR_WRITE,
    sqlite3.SQLITE_IOERR_SHMSIZE,
}
# SQLite's default limit on a row is 10^9 bytes, of which the other columns need a few.
_MOST_DOCUMENT_BYTES = 10**9 - 1000

_log = logging.getLogger(__name__)


def unavailable(detail: str) -> Refusal:
    return Refusal(503, "jobs_unavailable", detail, retry_after=5)


def require_space(directory: Path, size: int) -> None:
    if shutil.disk_usage(directory).free < size + _HEADROOM_BYTES:
        raise _full()


def require_storable(size: int) -> None:
    if size > _MOST_DOCUMENT_BYTES:
        raise _too_large()


def is_locked(refusal: Refusal) -> bool:
    return _is_busy(refusal.__cause__)


def is_full(error: BaseException) -> bool:
    return isinstance(error, Refusal) and error.problem.code == "disk_full"


@contextmanager
def refusing_failures() -> Iterator[None]:
    """Turn the errors of files and of SQLite into problem documents."""
    try:
        yield
    except (OSError, sqlite3.Error) as error:
        _log.error("the job store failed: %s", error)
        if (
            getattr(error, "errno", None) in _FULL_ERRNOS
            or getattr(error, "sqlite_errorcode", None) in _FULL_SQLITE_CODES
        ):
            raise _full() from error
        if getattr(error, "sqlite_errorcode", None) == sqlite3.SQLITE_TOOBIG:
            raise _too_large() from error
        if _is_busy(error):
            raise unavailable(
                "another program, such as a backup, has locked the job store; try again shortly"
            ) from error
        cause = getattr(error, "strerror", None) or error
        raise unavailable(
            f"the job store failed ({cause}); check MFMUSIC_DATA_DIR, its disk and its permissions"
        ) from error


def sync_directory(directory: Path) -> None:
    """Make the names in it survive a power cut. Windows offers no way to ask for that."""
    if os.name == "posix":
        descriptor = os.open(directory, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


def _is_busy(error: BaseException | None) -> bool:
    # The low byte of an extended code is its primary one.
    return getattr(error, "sqlite_errorcode", 0) & 0xFF == sqlite3.SQLITE_BUSY


def _too_large() -> Refusal:
    detail = (
        f"the job store holds no request or result of over {_MOST_DOCUMENT_BYTES:,} bytes, "
        "whatever MFMUSIC_MAX_BODY_BYTES allows; pack the samples, or split the measurement"
    )
    return Refusal(413, "body_too_large", detail)


def _full() -> Refusal:
    detail = (
        "the disk that holds MFMUSIC_DATA_DIR is full; free some space, for example by deleting "
        "old jobs or setting MFMUSIC_JOB_RETENTION_DAYS, and submit the job again"
    )
    return Refusal(507, "disk_full", detail)
