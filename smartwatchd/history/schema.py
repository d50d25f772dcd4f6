"""The database's format, and the steps from each released version to the next."""

import json
import sqlite3
import zlib

from smartwatchd.drives.reading import RawAttribute, Sample

# Step n takes format n to n + 1. Released steps never change.
MIGRATIONS = (
    """
    create table drives (id text primary key, record text not null);
    create table polls (
        drive text not null, number integer not null, time real not null, sample blob not null,
        primary key (drive, number));
    -- `number` is the poll that the day's sample came from, or 0 if it was imported.
    create table days (
        drive text not null, day integer not null, number integer not null, time real not null,
        sample blob not null, primary key (drive, day));
    create table notes (
        kind text not null, subject text not null, body text not null, primary key (kind, subject));
    """,
)
FORMAT = len(MIGRATIONS)


def format_of(db: sqlite3.Connection) -> int:
    return int(db.execute("pragma user_version").fetchone()[0])


def migrate(db: sqlite3.Connection) -> None:
    for version in range(format_of(db), FORMAT):
        db.executescript(
            f"begin; {MIGRATIONS[version]} pragma user_version = {version + 1}; commit"
        )


def pack(sample: Sample) -> bytes:
    """JSON, because NVMe counters outgrow SQLite's integers. zlib adds a checksum."""
    fields = (
        sample.attributes,
        sample.health,
        sample.temperature,
        sample.power_on_hours,
        sample.power_cycles,
        sample.passed,
        sample.source,
    )
    return zlib.compress(json.dumps(fields, separators=(",", ":")).encode())


def unpack(blob: bytes) -> Sample:
    attributes, *rest = json.loads(zlib.decompress(blob))
    return Sample(tuple(map(RawAttribute._make, attributes)), *rest)
