"""Carry all that workers write into their parent's log, so that every line has its format.

Standard output and error are replaced as file descriptors, which also catches C libraries and
the last words of a crash. Windows' pipes are not descriptors, so nothing is relayed there.
"""

import json
import logging
import multiprocessing
import os
import sys
import threading
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from multiprocessing.connection import Connection

_RECORD_PREFIX = "\x1e"  # ASCII's record separator: the line is a log record, not printed text.
_LONGEST_LINE = 2**20
_DRAIN_SECONDS = 1.0
_log = logging.getLogger("mfmusic.workers.output")


class LogRelay:
    """The parent's side. Each child passes `writer` to `redirected_output`."""

    def __init__(self) -> None:
        reader, self.writer = multiprocessing.Pipe(duplex=False)
        self._thread = threading.Thread(target=_relay, args=(reader,), daemon=True)
        self._thread.start()

    def close(self) -> None:
        """Call once the children have ended, to log what they wrote last."""
        self.writer.close()
        self._thread.join(_DRAIN_SECONDS)


def _relay(reader: Connection) -> None:
    if sys.platform == "win32":
        return
    with (
        reader,
        open(reader.fileno(), encoding="utf-8", errors="backslashreplace", closefd=False) as lines,
    ):
        while line := lines.readline(_LONGEST_LINE):
            text, _, record = line.rstrip("\n").partition(_RECORD_PREFIX)
            if text.strip():
                _log.warning("%s", text)
            if record:
                _log_record(record)


def _log_record(record: str) -> None:
    try:
        name, level, message, fields = json.loads(record)
        logging.getLogger(name).log(level, "%s", message, extra={"fields": dict(fields)})
    except (ValueError, TypeError):  # Long lines of two workers can interleave.
        _log.warning("%s", record)


class _RecordFormatter(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        fields: dict[str, object] = {"worker_pid": record.process}
        if record.exc_info:
            fields["traceback"] = "".join(traceback.format_exception(*record.exc_info))
        entry = [record.name, record.levelno, record.getMessage(), fields]
        return _RECORD_PREFIX + json.dumps(entry)


@contextmanager
def redirected_output(writer: Connection) -> Iterator[None]:
    """The child's side, around its whole life. It starts no thread, and forks inherit it."""
    if sys.platform != "win32":
        for descriptor in (1, 2):
            os.dup2(writer.fileno(), descriptor)
        # By lines, since a worker is killed and so never flushes at its exit.
        sys.stdout = sys.stderr = open(  # noqa: SIM115
            2, "w", buffering=1, encoding="utf-8", errors="backslashreplace", closefd=False
        )
        handler = logging.StreamHandler()
        handler.setFormatter(_RecordFormatter())
        logging.basicConfig(level=logging.WARNING, handlers=[handler], force=True)
        logging.captureWarnings(True)
    writer.close()
    with logging_faults():
        yield


@contextmanager
def logging_faults() -> Iterator[None]:
    """End the process with one record, where `multiprocessing` would print a line a frame."""
    try:
        yield
    except Exception:
        _log.exception("A worker met a fault and ends")
        sys.exit(1)
