"""SQLite off the event loop: one thread writes, while any other may read."""

import asyncio
import sqlite3
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from pathlib import Path
from typing import Concatenate, ParamSpec, TypeVar

from filelock import FileLock, Timeout

from mfmusic.jobs import disk
from mfmusic.jobs.schema import NewerSchema, migrate

Arguments = ParamSpec("Arguments")
Value = TypeVar("Value")
Query = Callable[Concatenate[sqlite3.Connection, Arguments], Value]

# A killed service holds its lock until the system has taken it down.
_LOCK_WAIT_SECONDS = 0.5
_BUSY_WAIT_SECONDS = 5.0  # For another program's transaction.
_KEPT_LOG_BYTES = 4 * 2**20
_PAGES_FREED_AT_ONCE = 512


class Database:
    """Failures are raised as `Refusal`. While it is open, no other service can open it."""

    def __init__(self, directory: Path) -> None:
        self._directory = directory
        self._path = directory / "jobs.sqlite3"
        self._lock: FileLock | None = None
        self._writer = ThreadPoolExecutor(1, thread_name_prefix="job-store")
        self._connection: sqlite3.Connection | None = None

    async def open(self) -> None:
        await self._in_writer(self._open)

    async def close(self) -> None:
        await self._in_writer(self._close)
        self._writer.shutdown(wait=False)

    async def read(
        self, query: Query[Arguments, Value], *args: Arguments.args, **kwargs: Arguments.kwargs
    ) -> Value:
        """Run `query` on one consistent state, without waiting for the writer."""

        def run() -> Value:
            with disk.refusing_failures(), closing(self._connect()) as connection:
                connection.execute("BEGIN")
                return query(connection, *args, **kwargs)

        return await asyncio.to_thread(run)

    async def write(
        self, query: Query[Arguments, Value], *args: Arguments.args, **kwargs: Arguments.kwargs
    ) -> Value:
        """Run `query` as one transaction, which is on the disk when this returns."""

        def run() -> Value:
            with self._opened() as connection:
                connection.execute("BEGIN IMMEDIATE")
                return query(connection, *args, **kwargs)

        return await self._in_writer(run)

    async def shrink(self) -> None:
        """Give the space of deleted rows back, in steps between which others may write."""
        while await self._in_writer(self._free_pages):
            pass

    async def _in_writer(self, action: Callable[[], Value]) -> Value:
        def run() -> Value:
            with disk.refusing_failures():
                return action()

        return await asyncio.get_running_loop().run_in_executor(self._writer, run)

    def _opened(self) -> sqlite3.Connection:
        if self._connection is None:
            raise disk.unavailable("the job store is closed; try again")
        return self._connection

    def _connect(self) -> sqlite3.Connection:
        connection = sqlite3.connect(self._path, _BUSY_WAIT_SECONDS, isolation_level=None)
        connection.row_factory = sqlite3.Row
        return connection

    def _open(self) -> None:
        self._close()
        try:
            self._directory.mkdir(mode=0o700, parents=True, exist_ok=True)
            self._lock = FileLock(self._directory / "jobs.lock")
            self._lock.acquire(timeout=_LOCK_WAIT_SECONDS)
            self._connection = connection = self._connect()
            migrate(connection)
            connection.executescript(
                f"""
                PRAGMA journal_mode = WAL;
                PRAGMA journal_size_limit = {_KEPT_LOG_BYTES};
                PRAGMA synchronous = FULL;
                PRAGMA fullfsync = ON; -- macOS
                PRAGMA foreign_keys = ON;
                PRAGMA secure_delete = OFF; -- Or deleting a body would need its size in free space.
                """
            )
        except Timeout:
            raise disk.unavailable(
                "another mfmusic service is using this data directory; send jobs to that one, "
                "stop it, or give this one its own MFMUSIC_DATA_DIR"
            ) from None
        except NewerSchema as error:
            self._close()
            raise disk.unavailable(
                f"the job store was left unopened, because {error}; "
                "upgrade mfmusic, or set another MFMUSIC_DATA_DIR"
            ) from None

    def _close(self) -> None:
        if self._connection:
            self._connection.close()
        if self._lock:
            self._lock.release()
        self._connection = self._lock = None

    def _free_pages(self) -> bool:
        connection = self._opened()
        before = connection.execute("PRAGMA freelist_count").fetchone()[0]
        connection.executescript(
            f"PRAGMA incremental_vacuum({_PAGES_FREED_AT_ONCE}); PRAGMA wal_checkpoint(PASSIVE);"
        )
        return bool(0 < connection.execute("PRAGMA freelist_count").fetchone()[0] < before)
