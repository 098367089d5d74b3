"""Finished runs on disk, so that an interrupted sweep goes on where it stopped."""

from __future__ import annotations

import json
import sqlite3
from collections.abc import Iterable, Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from ...engine import Error
from .job import Outcome

_VERSION = 1
_APPLICATION = int.from_bytes(b"myos", "big")


class Journal:
    """Outcomes by a key that covers the graph, the values and the recordings' contents."""

    def __init__(self, database: sqlite3.Connection) -> None:
        self._database = database

    def get(self, key: str) -> Outcome | None:
        row = self._database.execute("select outcome from runs where key = ?", [key]).fetchone()
        return Outcome(**json.loads(row[0])) if row else None

    def put(self, outcomes: Iterable[tuple[str, Outcome]]) -> None:
        rows = [(key, json.dumps(vars(outcome))) for key, outcome in outcomes]
        with self._database:
            self._database.executemany("replace into runs values (?, ?)", rows)

    def __bool__(self) -> bool:
        return self._database.execute("select 1 from runs limit 1").fetchone() is not None


@contextmanager
def open_journal(table: Path) -> Iterator[Journal]:
    """The journal beside a table, locked against other sweeps, and removed if all goes well."""
    path, worthless = table.with_name(f"{table.name}.resume"), False
    try:
        with closing(sqlite3.connect(path, timeout=0.5)) as database:
            _prepare(database, path)
            journal = Journal(database)
            try:
                yield journal
                worthless = True
            finally:
                worthless = worthless or not journal
    except sqlite3.Error as error:
        if "locked" in str(error):
            raise Error(f"another sweep is writing {table}. Wait, or give another --out.") from None
        cure = "Free some space" if "full" in str(error) else "Delete it to start afresh"
        raise Error(
            f"{path}, which holds finished runs, cannot be used: {error}. {cure}."
        ) from None
    finally:
        if worthless:
            path.unlink(missing_ok=True)


def _prepare(database: sqlite3.Connection, path: Path) -> None:
    database.executescript("pragma locking_mode = exclusive; pragma cache_size = -512")
    application, version, pages = (
        database.execute(f"pragma {name}").fetchone()[0]
        for name in ("application_id", "user_version", "page_count")
    )
    if pages and application != _APPLICATION:
        raise Error(f"{path} is not a sweep's file. Move it, or give another --out.")
    if version > _VERSION:
        raise Error(f"{path} is from a newer myoflow. Upgrade, or delete it to start afresh.")
    database.executescript(
        f"""
        begin exclusive;
        pragma application_id = {_APPLICATION};
        pragma user_version = {_VERSION};
        create table if not exists runs (key text primary key, outcome text) without rowid;
        commit;
        """
    )
