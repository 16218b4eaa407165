"""The database's tables. What one release stored must open in every later one."""

import sqlite3

# Entry n takes the schema from version n to n + 1. Append; never edit an entry once released.
# Columns carry no CHECK of their values, since SQLite cannot widen one without copying the table.
MIGRATIONS = [
    """
    CREATE TABLE jobs (
        number INTEGER PRIMARY KEY AUTOINCREMENT, -- The order of arrival; never used twice.
        id TEXT NOT NULL UNIQUE,
        status TEXT NOT NULL,
        label TEXT,
        idempotency_key TEXT UNIQUE,
        request_sha256 TEXT NOT NULL,
        starts INTEGER NOT NULL DEFAULT 0, -- Without those that an orderly shutdown ended.
        created_at REAL NOT NULL, -- Unix time, as are the next two.
        started_at REAL,
        finished_at REAL,
        error TEXT -- A problem document.
    );
    CREATE INDEX jobs_by_status ON jobs (status, number);
    CREATE INDEX jobs_by_finish ON jobs (finished_at);
    -- Apart from the jobs, so that a change of status never rewrites a large body.
    CREATE TABLE documents (
        number INTEGER PRIMARY KEY,
        job TEXT NOT NULL REFERENCES jobs (id) ON DELETE CASCADE,
        name TEXT NOT NULL, -- 'request' or 'result'
        body BLOB NOT NULL, -- JSON
        UNIQUE (job, name)
    );
    """,
]


class NewerSchema(Exception):
    """A later release wrote the database."""


def migrate(connection: sqlite3.Connection) -> None:
    """Bring the schema up to date, each step whole or not at all. A newer one is not touched."""
    (version,) = connection.execute("PRAGMA user_version").fetchone()
    if version > len(MIGRATIONS):
        raise NewerSchema(
            f"a newer mfmusic wrote it (schema version {version}; "
            f"this release reads up to {len(MIGRATIONS)})"
        )
    if version == 0:  # It can be chosen only before the first table.
        connection.execute("PRAGMA auto_vacuum = INCREMENTAL")
    for number, script in enumerate(MIGRATIONS[version:], version + 1):
        connection.executescript(f"BEGIN; {script}; PRAGMA user_version = {number}; COMMIT;")
