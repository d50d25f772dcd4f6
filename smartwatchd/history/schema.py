"""The database's format, and the steps from each released version to the next."""

import sqlite3

from smartwatchd.history import rings


def _create(db: sqlite3.Connection) -> None:
    db.execute("create table drives (id text primary key, record text not null)")
    db.execute("""create table polls (
        drive text not null, number integer not null, time real not null, sample blob not null,
        primary key (drive, number))""")
    # `number` is the poll that the day's sample came from, or 0 if it was imported.
    db.execute("""create table days (
        drive text not null, day integer not null, number integer not null, time real not null,
        sample blob not null, primary key (drive, day))""")
    db.execute("""create table notes (
        kind text not null, subject text not null, body text not null,
        primary key (kind, subject))""")


def _one_state_per_drive(db: sqlite3.Connection) -> None:
    from smartwatchd.history import format1  # here, as most runs of the daemon never need it

    db.execute("create table states (id text primary key, state blob not null)")
    db.execute(
        "create table requests (number integer primary key autoincrement, body text not null)"
    )
    db.execute("alter table days add column peak blob")
    format1.convert(db)
    db.execute("drop table drives")


def _timelines(db: sqlite3.Connection) -> None:
    db.execute("""create table timeline (
        drive text not null, time real not null, kind text not null, level text not null,
        text text not null)""")
    db.execute("create index timeline_by_drive on timeline (drive)")


def _polls_without_an_index(db: sqlite3.Connection) -> None:
    db.execute("alter table polls rename to indexed_polls")
    db.execute("""create table polls (
        drive text not null, number integer not null, time real not null, sample blob not null)""")
    db.execute("insert into polls select * from indexed_polls order by rowid")
    db.execute("drop table indexed_polls")
    db.execute("""create table poll_numbers (
        drive text primary key, first integer not null, last integer not null) without rowid""")
    rings.renumber(db)


# Step n takes format n to n + 1.
_STEPS = (_create, _one_state_per_drive, _timelines, _polls_without_an_index)
FORMAT = len(_STEPS)


def format_of(db: sqlite3.Connection) -> int:
    return int(db.execute("pragma user_version").fetchone()[0])


def migrate(db: sqlite3.Connection, to: int = FORMAT) -> None:
    """Each step is one transaction, so a crash leaves a whole file of one format."""
    while format_of(db) < to:
        with db:
            db.execute("begin immediate")
            if (version := format_of(db)) < to:  # another process may have been quicker
                _STEPS[version](db)
                db.execute(f"pragma user_version = {version + 1}")
