"""Open DATA and hand it out in batches of whole drives, in bounded memory."""

import math
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

import duckdb

from smartwatchd.common.errors import SmartwatchError
from smartwatchd.common.text import first_few
from smartwatchd.lab.data.batch import (
    COUNTER_COLUMNS,
    SOLID_STATE,
    Batch,
    batch_from_table,
    join_batches,
)
from smartwatchd.lab.data.files import find_tables
from smartwatchd.lab.data.staging import Stage, literal
from smartwatchd.lab.progress import Progress

_WHOLE_ROWS = 6_000_000
_BATCH_ROWS = 2_000_000
_CLUSTER_ROWS = 150_000  # each batch passes through the scheduler
_COUNTS = (*COUNTER_COLUMNS, "media_errors")
_USABLE = "recorded where date is not null and serial_number is not null"


@dataclass(frozen=True)
class Data:
    """DATA as the user gave it, and how to work through it."""

    paths: Sequence[str]
    date_order: str | None = None
    progress: Progress = field(default_factory=Progress)
    cluster: str | None = None
    batch_rows: int | None = None

    @contextmanager
    def open(self, extra: Sequence[str] = ()) -> Iterator["Dataset"]:
        """Read the counters, `failure`, and any `extra` numeric columns that exist."""
        numbers = list(dict.fromkeys(["failure", SOLID_STATE, *_COUNTS, *extra]))
        with tempfile.TemporaryDirectory(prefix="smartwatch-") as folder:
            scratch = Path(folder)
            tables = find_tables(self.paths, scratch)
            settings = {"memory_limit": "700MB", "temp_directory": str(scratch / "spill")}
            with duckdb.connect(config={**settings, "preserve_insertion_order": False}) as db:
                db.execute("set enable_progress_bar = false")
                with self.progress.task("Reading files", len(tables)) as done:
                    Stage(db, scratch, numbers, self.date_order, self.progress.note).build(
                        tables, done
                    )
                try:
                    yield Dataset(db, scratch, self)
                except duckdb.Error as error:
                    cause = str(error).splitlines()[0]
                    raise SmartwatchError(f"{self.name}: cannot read it: {cause}") from error

    def load(self, extra: Sequence[str] = (), *, labelled: bool = False) -> Batch:
        """Everything as one batch, for work that needs all drives at once."""
        with self.open(extra) as dataset:
            if labelled:
                dataset.require_labels()
            return join_batches(list(dataset.batches()))

    @property
    def name(self) -> str:
        return first_few(self.paths, 3)


class Dataset:
    """Opened DATA."""

    def __init__(self, db: duckdb.DuckDBPyConnection, scratch: Path, data: Data) -> None:
        self._db, self._scratch, self.data = db, scratch, data
        self.columns: list[str] = db.sql("from recorded").columns
        self.rows: int = db.sql("select count(*) from recorded").fetchall()[0][0]
        if not db.sql(f"from {_USABLE} limit 1").fetchall():
            raise SmartwatchError(f"{data.name}: no rows with a date and a serial number")
        if not set(self.columns) & set(_COUNTS):
            wanted = ", ".join(_COUNTS)
            raise SmartwatchError(f"{data.name}: none of the columns {wanted}")

    def require_labels(self) -> None:
        if "failure" not in self.columns:
            raise SmartwatchError(f"{self.data.name}: no failure column, so nothing to measure by")

    def batches(self) -> Iterator[Batch]:
        """Whole drives, a bounded number of rows at a time."""
        with self.data.progress.task("Working through drives", len(self._sources)) as done:
            for source in self._sources:
                yield batch_from_table(self._db.sql(f"from {source}").to_arrow_table())
                done()

    @cached_property
    def _sources(self) -> list[str]:
        """Large data is split by serial in one pass over it."""
        rows = self.data.batch_rows or (_CLUSTER_ROWS if self.data.cluster else None)
        if self.rows <= (rows or _WHOLE_ROWS):
            return [_USABLE]
        return self._split(math.ceil(self.rows / (rows or _BATCH_ROWS)))

    def _split(self, count: int) -> list[str]:
        folder = Path(tempfile.mkdtemp(dir=self._scratch)) / "parts"
        with self.data.progress.task("Grouping rows by drive", 1):
            self._db.execute(
                f"copy (select *, hash(serial_number) % {count} part from {_USABLE}) "
                f"to {literal(folder)} (format parquet, partition_by part)"
            )
        return [
            f"read_parquet({literal(part / '*.parquet')}, hive_partitioning = false)"
            for part in sorted(folder.iterdir())
        ]
