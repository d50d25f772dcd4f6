"""Each drive's latest alerts, acks and retirements."""

import sqlite3

from smartwatchd.tracking.timeline import Entry

ENTRIES_KEPT = 200


def append(db: sqlite3.Connection, entry: Entry) -> None:
    db.execute("insert into timeline values (?, ?, ?, ?, ?)", entry)
    db.execute(
        """delete from timeline where drive = ?1 and rowid <= (
            select rowid from timeline where drive = ?1 order by rowid desc limit 1 offset ?2)""",
        (entry.drive, ENTRIES_KEPT),
    )


def entries(db: sqlite3.Connection, drive: str) -> list[Entry]:
    """Oldest first."""
    rows = db.execute("select * from timeline where drive = ? order by rowid", (drive,))
    return [Entry(*row) for row in rows if isinstance(row[1], float)]
